"""`subtyper inspect`"""

import json
import shutil
import textwrap
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from subtyper.cli.configuring import config_of
from subtyper.clinical import relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.settings import Cohort
from subtyper.errors import naming
from subtyper.io import read
from subtyper.preprocess.learning import learn
from subtyper.preprocess.outliers import FAR, outlier_warnings
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.scores import with_covariates
from subtyper.search.grid import usable_ks

FIRST_IDS = 5
BLOCK_SAMPLES = 512


def main(arguments: Namespace) -> int:
    [cohort] = config_of(arguments).cohorts.values()
    found = _inspect(cohort)
    print(json.dumps(found, indent=2) if arguments.json else _as_text(found))
    return 0


def _inspect(cohort: Cohort) -> dict[str, Any]:
    adata = read(cohort.expression, cohort.samples, **cohort.read.model_dump())
    with naming(cohort.expression):
        usable_ks(cohort.k, adata.n_obs)
        preprocessed = learn(adata, cohort.preprocess)
        ks = usable_ks(cohort.k, preprocessed.cohort.n_obs)
    survival, doubts = _survival(preprocessed, cohort.describe)
    quality = preprocessed.sample_qc
    outliers = outlier_warnings(list(quality.index[quality["outlier_reason"] == FAR]), None)
    reading, genes = adata.uns["read"], preprocessed.cohort.var
    return {
        "file": str(cohort.expression),
        "format": reading["format"],
        "orientation": reading["orientation"],
        "n_samples": adata.n_obs,
        "n_genes": adata.n_vars,
        "first_samples": list(adata.obs_names[:FIRST_IDS]),
        "first_genes": list(adata.var_names[:FIRST_IDS]),
        **_values(adata),
        "scale": preprocessed.scale,
        "sample_columns": list(map(str, adata.obs.columns)),
        "gene_columns": list(map(str, adata.var.columns)),
        "notes": list(reading["notes"]),
        "preprocessing": [asdict(decision) for decision in preprocessed.decisions],
        "n_genes_analysed": len(genes),
        "n_genes_clustered": int(genes["highly_variable"].sum()),
        "k": ks,
        "warnings": [*reading["warnings"], *preprocessed.warnings, *outliers, *doubts],
        "n_patients": preprocessed.samples["patient"].nunique(),
        "n_samples_analysed": preprocessed.cohort.n_obs,
        "n_patients_analysed": preprocessed.analysed["patient"].nunique(),
        "survival": survival,
    }


def _survival(
    preprocessed: Preprocessed, settings: DescribeSettings
) -> tuple[list[dict[str, Any]], list[str]]:
    """The endpoints that a run would analyse, and the warnings about the others."""
    obs = with_covariates(preprocessed, settings)
    one_group = pd.Categorical(["S1"] * len(obs))
    found = relate(obs, one_group, settings, samples=preprocessed.analysed)
    medians = found.survival.groups.set_index("endpoint")["median"]
    endpoints = [
        {
            "endpoint": each.name,
            "n": int(each.known.sum()),
            "events": int(each.event[each.known].sum()),
            "median": None if pd.isna(medians[each.name]) else float(medians[each.name]),
            "min_time": float(each.time[each.known].min()),
            "max_time": float(each.time[each.known].max()),
            "unit": each.unit,
            "time_column": " or ".join(each.columns[:-1]),
            "start_column": each.start,
            "event_coding": each.coding,
        }
        for each in found.endpoints
    ]
    return endpoints, found.warnings


def _survival_line(endpoint: dict[str, Any]) -> str:
    unit = f" {endpoint['unit']}".rstrip()
    median = "not reached" if endpoint["median"] is None else f"{endpoint['median']:,.6g}{unit}"
    start = endpoint["start_column"] and f", counted from {endpoint['start_column']}"
    return (
        "{endpoint} of {n:,} patients: {events:,} events ({event_coding}), timed by {time_column}"
        "{start}. Median {middle}; times from {min_time:,.6g} to {max_time:,.6g}{in_unit}. "
        "[describe.survival]"
    ).format(**endpoint, start=start, middle=median, in_unit=unit or ", in an unknown unit")


def _values(adata: AnnData) -> dict[str, Any]:
    missing, low, high = 0, np.inf, -np.inf
    for start in range(0, adata.n_obs, BLOCK_SAMPLES):
        block = adata.X[start : start + BLOCK_SAMPLES]
        block = block.toarray() if sparse.issparse(block) else block
        missing += int(np.isnan(block).sum())
        low = np.fmin.reduce(block, axis=None, initial=low)
        high = np.fmax.reduce(block, axis=None, initial=high)
    return {"n_missing": missing, "minimum": float(low), "maximum": float(high)}


def _as_text(found: dict[str, Any]) -> str:
    ks, patients = found["k"], found["n_patients"]
    grid = f"1 to {ks[-1]}" if len(ks) == ks[-1] > 2 else ", ".join(map(str, ks))
    read_rows = [
        ("Format", f"{found['format']}, {found['orientation'].replace('_', ' ')}"),
        ("Samples", f"{found['n_samples']:,}: {_some(found['first_samples'], found['n_samples'])}"),
        *([("Patients", f"{patients:,}")] if patients < found["n_samples"] else []),
        ("Genes", f"{found['n_genes']:,}: {_some(found['first_genes'], found['n_genes'])}"),
        ("Values", "{minimum:,.6g} to {maximum:,.6g}, {n_missing:,} missing".format(**found)),
        ("Sample columns", _some(found["sample_columns"][:20], len(found["sample_columns"]))),
        ("Gene columns", _some(found["gene_columns"][:20], len(found["gene_columns"]))),
        *(("Note", note) for note in found["notes"]),
    ]
    steps = [
        (
            step["step"],
            f"{step['choice'].rstrip('.')}. {step['reason']}"
            + (step["setting"] and f" [{step['setting']}]"),
        )
        for step in found["preprocessing"]
    ]
    survival = [("Survival", _survival_line(each)) for each in found["survival"]]
    sections = {
        f"Read from {found['file']}": read_rows,
        "A run would do this [the setting that changes it]": [
            *steps,
            ("K", f"{grid} [k]"),
            *survival,
        ],
        "Warnings": [("-", warning) for warning in found["warnings"]],
    }
    return "\n\n".join(_section(title, rows) for title, rows in sections.items() if rows)


def _some(first: list[str], count: int) -> str:
    return ", ".join([*first, "..."] if count > len(first) else first) or "none"


def _section(title: str, rows: list[tuple[str, str]]) -> str:
    indent = max(len(name) for name, _ in rows) + 4
    width = max(shutil.get_terminal_size((120, 24)).columns, indent + 40)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
    lines = [wrapper.fill(f"  {name}".ljust(indent) + _printable(text)) for name, text in rows]
    return "\n".join([title, *lines])


def _printable(text: str) -> str:
    """An id may hold codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
