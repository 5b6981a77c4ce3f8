"""The reference of every key, made from the typed settings.

`python -m subtyper.config.reference` writes it into the checkout.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel

from subtyper.config.messages import section_of
from subtyper.config.settings import Cohort, Config

INTRODUCTION = """\
# Configuration

<!-- Made from src/subtyper/config/ by `make reference`. Edit the docstrings there. -->

A config is a YAML file. Only `cohorts` is needed; `subtyper init DIR` writes one to edit.

```yaml
k: 1-8                     # for every cohort
cohorts:
  discovery:
    expression: data/counts.tsv.gz
    samples: data/clinical.csv
  arrays:
    expression: data/GSE1234_series_matrix.txt.gz
    preprocess:            # for this cohort alone
      batch: scan_date
```

Run it with `subtyper run --config FILE` or `snakemake --cores 2 --configfile FILE`.

- A cohort's own setting wins over the shared one, key by key; a list is replaced whole. The
  options `--k`, `--seed` and `--set KEY=VALUE` (such as `--set fit.restarts=10`) win over both.
- A relative input path is sought in the working directory and beside the config. If it names two
  different files, the run stops. `out` is relative to the working directory.
- A list of one item needs no brackets. An unknown key is an error.
- `subtyper` reads `007`, `no` and `2024-01-01` as text where a key takes text. `snakemake` reads
  the file itself, as UTF-8, and needs quotes around such values.
- `subtyper.discover(adata, config)` takes the same keys, and ignores `out`, `cohorts`, `compare`
  and `jobs`.
"""

LIMITS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "to",
    "exclusiveMaximum": "below",
}
TYPES = {"string": "text", "boolean": "`true`, `false`"}


def reference() -> str:
    """Every key once, in Markdown, with its values, default and meaning."""
    own = [key for key in Cohort.model_fields if key not in Config.model_fields]
    parts = [
        INTRODUCTION,
        *_section("Top level", Config, ["out", "cohorts", "compare", "k", "grow_k", "seed"]),
        *_section("`cohorts.NAME`", Cohort, own, "cohorts.NAME."),
    ]
    for name, field in Config.model_fields.items():
        if name != "cohorts" and (section := section_of(field.annotation)):
            parts += _section(f"`{name}`", section, list(section.model_fields), f"{name}.")
    return "\n".join(parts)


def _section(
    title: str, model: type[BaseModel], keys: list[str], prefix: str = ""
) -> Iterator[str]:
    if not keys:
        return
    properties = model.model_json_schema()["properties"]
    yield f"## {title}\n\n{_one_line(model.__doc__)}\n"
    rows = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"]
    nested = {}
    for key in keys:
        field = model.model_fields[key]
        default = "needed" if field.is_required() else _default(properties[key])
        cells = f"`{key}`", _values(properties[key]), default, _one_line(field.description)
        rows.append(f"| {' | '.join(cells)} |")
        section = section_of(field.annotation)
        # A section that the top level has too is listed there.
        if section and key not in Config.model_fields:
            nested[prefix + key + (".NAME" if get_origin(field.annotation) is dict else "")] = (
                section
            )
    yield "\n".join(rows) + "\n"
    for key, section in nested.items():
        yield from _section(f"`{key}`", section, list(section.model_fields), f"{key}.")


def _values(form: dict[str, Any]) -> str:
    if "anyOf" in form:
        forms = [each for each in form["anyOf"] if each.get("type") != "null"]
        return " or ".join(dict.fromkeys(map(_values, forms)))
    if "enum" in form or "const" in form:
        return ", ".join(map(_shown, form.get("enum") or [form["const"]]))
    if form.get("additionalProperties", {}).get("type") == "array":
        return "lists by name"
    if "$ref" in form or form["type"] == "object":
        return "mapping"
    if form["type"] == "array":
        return f"list of {_values(form['items'])}"
    limits = [
        f"{word} {form[key]:,}" for key, word in LIMITS.items() if form.get(key, 2**63) < 2**63
    ]
    return " ".join([form.get("format") or TYPES.get(form["type"], form["type"]), *limits])


def _default(form: dict[str, Any]) -> str:
    default, choices = form.get("default"), form.get("items", {}).get("enum", [])
    others = [choice for choice in choices if choice not in (default or [])]
    if 0 < len(others) < len(choices) / 4:
        return f"all but {', '.join(map(_shown, others))}"
    return _shown(default)


def _shown(default: Any) -> str:
    if default in (None, []) or isinstance(default, dict):
        return ""
    return f"`{json.dumps(default).replace(chr(34), '')}`"


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


if __name__ == "__main__":
    Path("config/README.md").write_text(reference(), encoding="utf-8")
