"""Config files, in any ordinary encoding."""

import logging
from pathlib import Path
from typing import Any

from subtyper.config.parsing import parse_yaml
from subtyper.errors import SubtyperError
from subtyper.io.text.streams import read_text


def read_config(path: Path) -> dict[str, Any]:
    """The mapping in a config file. A file of comments alone is an empty one."""
    if path.is_dir():
        raise SubtyperError(f"{path} is a folder. Give a config file, such as its config.yaml.")
    guessed: list[str] = []
    content = parse_yaml(read_text(path, warn=guessed.append), path)
    if guessed:
        logging.getLogger("subtyper").warning(
            f"Warning: {path} is not UTF-8 and was read as Windows-1252. If its text looks wrong, "
            "save it as UTF-8."
        )
    if not isinstance(content, dict | None):
        raise SubtyperError(
            f"{path} is no config: it should hold `key: value` lines, with a space after each "
            "colon. `subtyper init DIR` writes one to edit."
        )
    return content or {}
