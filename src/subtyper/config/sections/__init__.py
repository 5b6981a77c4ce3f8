"""The groups of settings, each with its types, defaults and descriptions."""

from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """A group of settings. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_item_is_a_list(cls, given: Any, about: ValidationInfo) -> Any:
        form = cls.model_fields[about.field_name or ""].annotation
        if get_args(form)[1:] == (NoneType,):
            form = get_args(form)[0]
        # `a,b` is meant as two items, and gets the message that shows how a list is written.
        is_item = isinstance(given, Path | int) or (isinstance(given, str) and "," not in given)
        is_grid = about.field_name == "k"
        return [given] if get_origin(form) is list and is_item and not is_grid else given
