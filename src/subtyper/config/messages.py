"""Turn pydantic's complaints into one message that names each key and its fix."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from subtyper.errors import SubtyperError

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str, ...]

MOST_PROBLEMS = 5
TYPE_ERRORS = {
    "model_type": "a section of `key: value` lines",
    "dict_type": "a section of `key: value` lines",
    "list_type": "a list, such as [a, b]",
    "path_type": "a path",
    "string_type": "text; put it in quotes",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "int_type": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def validated(model: type[Model], given: Mapping[str, Any], under: Key = ()) -> Model:
    """`given` as a `model`, or one error about its wrong keys, which stand below `under`."""
    # YAML reads a section whose lines are all commented out as null.
    sections = {name for name, field in model.model_fields.items() if section_of(field.annotation)}
    given = {key: value for key, value in given.items() if value is not None or key not in sections}
    try:
        return model.model_validate(given)
    except ValidationError as error:
        by_key: dict[Key, list[ErrorDetails]] = {}
        for detail in error.errors():
            by_key.setdefault(_key_of(model, detail), []).append(detail)
        lines = [_explain(model, under, key, details) for key, details in by_key.items()]
        if len(lines) > MOST_PROBLEMS:
            lines[MOST_PROBLEMS:] = [f"... and {len(lines) - MOST_PROBLEMS} more."]
        raise SubtyperError("\n".join(lines)) from None


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, alone or in a list or mapping."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _keys(model: type[BaseModel], near: Key = ()) -> Iterator[Key]:
    """Every key. Where a mapping takes any name, that of `near` stands in, or else NAME."""
    for name, field in model.model_fields.items():
        yield (name,)
        if section := section_of(field.annotation):
            if get_origin(field.annotation) is dict:
                if near[:1] == (name,) and len(near) > 2:
                    yield from ((*near[:2], *key) for key in _keys(section))
                else:
                    own = [key for key in section.model_fields if key not in model.model_fields]
                    yield from ((name, "NAME", key) for key in own)
            else:
                yield from ((name, *key) for key in _keys(section))


def _key_of(model: type[BaseModel], detail: ErrorDetails) -> Key:
    """The place of an error, without list positions and the names of a union's members."""
    key: list[str] = []
    section: type[BaseModel] | None = model
    is_name = False
    for part in detail["loc"]:
        if section is None:
            break
        if isinstance(part, int) and detail["type"] != "invalid_key":
            continue
        key.append(str(part))
        if is_name:
            is_name = False
            continue
        field = section.model_fields.get(str(part))
        section = section_of(field.annotation) if field else None
        is_name = field is not None and get_origin(field.annotation) is dict
    return tuple(key)


def _explain(model: type[BaseModel], under: Key, key: Key, details: list[ErrorDetails]) -> str:
    name, first = ".".join(under + key), details[0]
    if first["type"] in ("extra_forbidden", "invalid_key"):
        return f"Unknown setting `{name}`. {_suggestion(model, under, key)}"
    if first["type"] == "missing":
        return f"The setting `{name}` is missing; add it."
    if first["type"] == "value_error":
        reason = first["msg"].removeprefix("Value error, ")
        return f"In `{name}`: {reason}." if name else f"{reason}."
    wanted = " or ".join(dict.fromkeys(map(_wanted, details)))
    value = "empty" if first["input"] is None else f"{first['input']!r:.80}"
    return f"`{name}` is {value}, but should be {wanted}."


def _wanted(detail: ErrorDetails) -> str:
    if detail["type"] in TYPE_ERRORS:
        return TYPE_ERRORS[detail["type"]]
    context = detail.get("ctx", {})
    if detail["type"] in ("too_short", "string_too_short"):
        return "filled in"
    if detail["type"] == "too_long":
        return f"a list of at most {context['max_length']}"
    return detail["msg"].removeprefix("Input should be ")


def _suggestion(model: type[BaseModel], under: Key, key: Key) -> str:
    """The nearest key of the same section, else of any section, else the section's keys."""
    known = list(_keys(model, key))
    siblings = [other for other in known if other[:-1] == key[:-1]]
    word = key[-1].lower().replace("-", "_").replace(" ", "_")
    misplaced = [other for other in known if word in (other[-1], ".".join(other))]
    near = (
        [other for other in misplaced if other in siblings]
        or misplaced
        or _nearest(word, siblings, 0.6)
        or _nearest(word, known, 0.75)
    )
    if not near:
        return f"The keys there are {', '.join(other[-1] for other in siblings)}."
    names = " or ".join(f"`{'.'.join(under + other)}`" for other in near)
    if "." in word:
        return f"Nest it, as in `{near[0][0]}: {{{near[0][-1]}: ...}}`."
    return f"Did you mean {names}?"


def _nearest(word: str, keys: Sequence[Key], cutoff: float) -> list[Key]:
    best = difflib.get_close_matches(word, [key[-1] for key in keys], n=1, cutoff=cutoff)
    return [key for key in keys if key[-1] in best]
