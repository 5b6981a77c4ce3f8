"""What was done: the decisions, a paragraph for a paper, and what a rerun needs."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from subtyper.analyses import running
from subtyper.analyses.choice.methods import describe_search
from subtyper.analyses.declaration import Section
from subtyper.subtyping import Subtyping


def methods(subtyping: Subtyping, summary: Mapping[str, Any]) -> Section:
    processed = subtyping.cohort.preprocessed
    search, search_cited = describe_search(subtyping)
    versions = summary.get("versions", {})
    tool = f"Subtyper {versions.get('subtyper', '')}".strip()
    described, cited = running.methods(subtyping)
    context = {
        "paragraphs": filter(
            None, [f"The analysis used {tool}. {processed.methods}", search, described]
        ),
        "references": sorted({*processed.references, *search_cited, *cited}, key=str.lower),
        "reading": subtyping.cohort.reading("notes"),
        "decisions": processed.decisions,
        "approximations": running.notes(subtyping),
        "settings": list(_flattened(summary.get("settings", {}))),
        "versions": versions,
        "inputs": summary.get("inputs", []),
    }
    return Section("methods", "What was done", "methods.html", context)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = (
                value
                if isinstance(value, str)
                else json.dumps(value, ensure_ascii=False, default=str)
            )
            yield f"{prefix}{key}", text
