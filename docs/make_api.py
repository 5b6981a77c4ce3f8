"""Write docs/api.md from the docstrings of the public names: `make reference`."""

import inspect
import re
import textwrap
from pathlib import Path

import subtyper

INTRODUCTION = """\
# Python API

<!-- Made from the docstrings by `make reference`. Edit them there. -->

These names are public, and keep working in later releases. The tests run each example. In them,
`adata` is a cohort of 54 samples with three subtypes and survival, and `result` is its `discover`.
`other_result` is that of other patients. `Mixture` is imported from `subtyper.cluster`.
"""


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
        return f"## `{name}`"
    parameters = inspect.signature(member).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"## `{name}`\n\n`{member.__name__}{inspect.Signature(bare)}`"


def _section(title, body):
    body = textwrap.dedent(body).strip()
    if title == "Example":
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return f"**Returns** {body[0].lower()}{' '.join(body.split())[1:]}"
    rows = [" ".join(row.split()).split(": ", 1) for row in re.split(r"\n(?=\S)", body)]
    if title == "Raises":
        return " ".join(f"**Raises** `{name}` {why[0].lower()}{why[1:]}" for name, why in rows)
    heading = f"| {'Argument' if title == 'Args' else 'Attribute'} | Meaning |\n|---|---|"
    return "\n".join([heading, *(f"| `{name}` | {text} |" for name, text in rows)])


def page():
    parts = [INTRODUCTION.strip()]
    for name, member in sorted(public(), key=lambda each: (_is_inner(each[0]), each[0].lower())):
        pattern = r"(?m)^(Args|Attributes|Returns|Raises|Example):$"
        text, *rest = re.split(pattern, inspect.getdoc(member))
        parts += [_heading(name, member), text.strip(), *map(_section, rest[::2], rest[1::2])]
    return "\n\n".join(parts) + "\n"


def _is_inner(name):
    return name.startswith("subtyper.cluster"), name.startswith("subtyper.plot")


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
