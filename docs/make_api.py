"""Write docs/api.md from the docstrings of the public names: `make reference`."""

import inspect
import re
import textwrap
from pathlib import Path

import subtyper

INTRODUCTION = """\
# Python API

<!-- Made from the docstrings by `make reference`. Edit them there. -->

In a notebook, `read` a cohort and call `discover`. The `Result` shows itself, holds the tables as
DataFrames, and can `write` the report. The [tutorial](tutorial.md) draws figures from one.

These names are public, and keep working in later releases. The tests run each example. In them,
`adata` is a cohort of 54 samples with three subtypes and survival, and `result` is its `discover`.
`other_result` is that of other patients.
"""
PARTS = {
    "subtyper": "## Subtypes and calls",
    "subtyper.plot": """\
## Figures

Each function takes a `result` of `discover` or `train`, and returns a matplotlib figure. It raises
`SubtyperError` if the result has nothing to draw. `ax` is an Axes of your own to draw on, and
`endpoint` a value of `result.survival["endpoint"]`, by default the first.""",
    "subtyper.cluster": """\
## Clustering arrays

The examples import `Mixture` from `subtyper.cluster`. `x` holds points in rows.""",
}
# What the introduction of a part says once, and the page does not repeat for each function.
SAID_ONCE = (
    "result: From `discover`.",
    "ax: An Axes of your own to draw on.",
    "endpoint: A value of",
    "x: Points in rows,",
)


def public(owner=subtyper, prefix="subtyper"):
    """Each public function, class and method, by its dotted name."""
    for name in owner.__all__:
        member, dotted = getattr(owner, name), f"{prefix}.{name}"
        if inspect.ismodule(member):
            yield from public(member, dotted)
            continue
        yield dotted, member
        if inspect.isclass(member):
            # A public method is one with an example.
            for own, method in inspect.getmembers(member, inspect.isroutine):
                if not own.startswith("_") and "Example:" in (inspect.getdoc(method) or ""):
                    yield f"{dotted}.{own}", method


def _heading(name, member):
    if inspect.isclass(member):
        return f"### `{name}`"
    parameters = inspect.signature(member).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"### `{name}{inspect.Signature(bare)}`"


def _section(title, body):
    body = textwrap.dedent(body).strip()
    if title == "Example":
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return f"**Returns** {body[0].lower()}{' '.join(body.split())[1:]}"
    rows = [" ".join(row.split()).split(": ", 1) for row in re.split(r"\n(?=\S)", body)]
    if title == "Raises":
        return " ".join(f"**Raises** `{name}` {why[0].lower()}{why[1:]}" for name, why in rows)
    rows = [row for row in rows if not ": ".join(row).startswith(SAID_ONCE)]
    return "\n".join(f"- `{name}`: {text}" for name, text in rows)


def _entry(name, member):
    pattern = r"(?m)^(Args|Attributes|Returns|Raises|Example):$"
    text, *rest = re.split(pattern, inspect.getdoc(member))
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    if _part_of(name) == "subtyper.plot":
        sections.pop("Raises", None)
    return [_heading(name, member), text.strip(), *map(_section, sections, sections.values())]


def _part_of(name):
    return max((part for part in PARTS if name.startswith(f"{part}.")), key=len)


def page():
    paragraphs = [INTRODUCTION.strip()]
    for part, introduction in PARTS.items():
        paragraphs.append(introduction)
        for name, member in sorted(public(), key=lambda each: each[0].lower()):
            if _part_of(name) == part:
                paragraphs += _entry(name, member)
    return "\n\n".join(filter(None, paragraphs)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
