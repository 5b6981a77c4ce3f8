"""The links between the reports of a run.

They are written into the finished pages, so that adding a cohort draws no other cohort again, and
no link leads to a report that failed.
"""

import os
import posixpath
from collections.abc import Collection, Mapping
from html import escape
from pathlib import Path
from urllib.parse import quote

from subtyper.io import atomic_path

_START, _END = b"<!--links-->", b"<!--/links-->"
Link = tuple[str, str]
"""What a page is called, and its path from the output folder."""


def link_reports(
    out: Path,
    cohorts: Mapping[str, Collection[str]],
    comparisons: Mapping[str, Collection[str]],
    has_index: bool,
) -> None:
    """Give each report its links to the others.

    Args:
        out: The output folder. The folders below are relative to it.
        cohorts: Each finished cohort, with the folders of its finished validation cohorts.
        comparisons: The folder of each finished comparison, with the cohorts that it compares.
        has_index: Whether `out` has an index of the cohorts.
    """
    index = [("All cohorts", "index.html")] if has_index else []
    for cohort, validations in cohorts.items():
        compared = [folder for folder, members in comparisons.items() if cohort in members]
        links = [_link("Validation", folder) for folder in validations]
        _write(out, cohort, index + links + [_link("Comparison", folder) for folder in compared])
        for folder in validations:
            _write(out, folder, [*index, _link("Training cohort", cohort)])
    for folder, members in comparisons.items():
        _write(out, folder, index + [_link("Cohort", name) for name in members if name in cohorts])


def _link(kind: str, folder: str) -> Link:
    return f"{kind}: {posixpath.basename(folder)}", f"{folder}/report.html"


def _write(out: Path, folder: str, links: list[Link]) -> None:
    path = out / folder / "report.html"
    if not path.is_file():
        return
    before, _, rest = path.read_bytes().partition(_START)
    old, is_marked, after = rest.partition(_END)
    relative = [(text, posixpath.relpath(target, folder)) for text, target in links]
    anchors = "".join(f'<a href="{quote(to)}">{escape(text)}</a>' for text, to in relative)
    new = f'<div class="others">{anchors}</div>'.encode(errors="replace") if links else b""
    if is_marked and new != old:
        written = path.stat()
        with atomic_path(path) as temporary:
            temporary.write_bytes(before + _START + new + _END + after)
        # The page keeps its time, which tells Snakemake whether it is up to date.
        os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
