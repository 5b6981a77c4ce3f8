"""YAML and `--set` to mappings, without YAML's guesses at types."""

import re
from typing import Any

import yaml

from subtyper.errors import SubtyperError

_CURLY_QUOTES = re.compile("[\u201c\u2018\u201e].*[\u201d\u2019\u201c]")


class _TextLoader(yaml.SafeLoader):
    """Leaves plain values as text, so that `007`, `no` and `2024-01-01` can be ids and columns.

    Each setting then turns its text into its own type.
    """

    yaml_implicit_resolvers = {  # noqa: RUF012 (overrides PyYAML's class attribute)
        first: [(tag, form) for tag, form in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise _problem(f"`{key.value}` is given twice; keep one", key)
                seen.add(key.value)
        return node

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        if node.style is None and _CURLY_QUOTES.fullmatch(node.value):
            raise _problem(f"{node.value} has curly quotes; use straight ones", node)
        return node


def _problem(text: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(context="ours", problem=text, problem_mark=node.start_mark)


def parse_yaml(text: str, source: object) -> Any:
    """The content of YAML or JSON text. `source` names it in an error."""
    # A no-break space comes with text pasted from a web page, and YAML takes it for a letter.
    text = text.replace("\u00a0", " ")
    try:
        return yaml.load(re.sub(r"(?m)[ \t]+$", "", text), _TextLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"{source}, line {mark.line + 1}" if mark and "\n" in text else source
        raise SubtyperError(f"{place}: {_explain(error)}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        reason = str(error).partition("\n")[0]
        raise SubtyperError(
            f"{source} is not YAML ({reason}). Check that it is the config."
        ) from None


def _explain(error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    if error.context == "ours":
        return problem
    if r"'\t'" in problem:
        return "YAML does not allow a tab here. Use spaces"
    if "escape" in problem:
        return "a backslash in double quotes starts an escape. Use single quotes, or /"
    return f"this is not YAML ({problem}). Check the indentation, and quote text that holds : or #"


def parse_assignment(assignment: str) -> dict[str, Any]:
    """Turn `fit.restarts=10` into `{"fit": {"restarts": "10"}}`."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise SubtyperError(f"--set takes KEY=VALUE, such as fit.restarts=10, not {assignment!r}.")
    # Only a list or a mapping is YAML, so that a title may hold a colon.
    is_yaml = text.strip() in ("", "null") or text.lstrip()[0] in "[{"
    nested: Any = parse_yaml(text, f"--set {key}") if is_yaml else text
    for part in reversed(key.strip().split(".")):
        nested = {part: nested}
    return nested
