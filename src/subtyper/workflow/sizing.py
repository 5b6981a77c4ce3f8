"""How many jobs a cohort takes, and the threads, memory and time that each asks for.

`benchmarks/scale.py` sets the requests beside the measured peaks.
"""

import math
from typing import NamedTuple

from subtyper.config.settings import Cohort
from subtyper.io.inventory import Size

MOST_PARTS = 32
SECONDS_PER_PART = 6
"""A job should work for at least as long as a scheduler takes to start it."""

BASE_MB = 800
"""Python, its libraries, and the Snakemake that runs a job on a cluster."""
BASE_MINUTES = 10
SLOWDOWN = 10
"""How much slower than a laptop a busy node and its file system may be."""
MANY_VALUES, MANY_SAMPLES = 5_000_000, 500
GENES_OF_SPARSE = 5000
"""The size of a sparse file counts its stored values; at least this many genes become dense."""


class Request(NamedTuple):
    threads: int
    mem_mb: int
    runtime: int
    """Minutes."""

    def at(self, attempt: int) -> "Request":
        """A job that died may have lacked memory or time, so each retry doubles both."""
        growth = 2 ** (attempt - 1)
        return Request(self.threads, self.mem_mb * growth, self.runtime * growth)


def parts(stage: str, cohort: Cohort, size: Size) -> int:
    """Into how many jobs `fit` or `resample` is split."""
    if cohort.jobs.parts != "auto":
        return cohort.jobs.parts
    return max(1, min(round(_seconds(stage, cohort, size) / SECONDS_PER_PART), MOST_PARTS))


def request(stage: str, cohort: Cohort, size: Size, parts: int = 1) -> Request:
    is_large = stage == "preprocess" and size.values > MANY_VALUES
    is_threaded = stage == "draw" or (
        stage in ("embed", "search", "select") and size.samples >= MANY_SAMPLES
    )
    return Request(
        threads=4 if is_large else 2 if is_threaded else 1,
        mem_mb=BASE_MB + 100 * (math.ceil(_bytes(stage, cohort, size) / 1e8) + len(cohort.layers)),
        runtime=BASE_MINUTES + round(SLOWDOWN * _seconds(stage, cohort, size) / parts / 60),
    )


def _bytes(stage: str, cohort: Cohort, size: Size) -> float:
    matrix = 4 * min(cohort.preprocess.max_values, max(size.values, size.samples * GENES_OF_SPARSE))
    pairs = _searched(cohort, size) ** 2
    variable = cohort.preprocess.variable_genes
    clustered = min(matrix, 4 * size.samples * (variable if isinstance(variable, int) else 1000))
    if variable == "all":
        clustered = matrix
    return {
        "preprocess": 9 * size.values + 1.5 * matrix,
        "layer": 9 * size.values,
        "validate": 9 * size.values + 1.5 * matrix + 2e8,
        "compare": 1.5 * matrix + 80_000 * size.samples + 2e8,
        "embed": matrix + 6 * clustered + 40 * pairs,
        "fit": 80 * pairs,
        "resample": 80 * pairs,
        "search": 1.5 * matrix + 5 * clustered + 100 * pairs,
        "select": 1.5 * matrix + 2 * clustered + 100 * pairs,
        "describe": 1.5 * matrix + 2e8,
        "draw": 0.5 * matrix + 2e8,
    }[stage]


def _seconds(stage: str, cohort: Cohort, size: Size) -> float:
    """Roughly how long the stage works on one core of a laptop."""
    thousands, fit, stability = _searched(cohort, size) / 1000, cohort.fit, cohort.stability
    if stage == "fit":
        fits = len(fit.models) * len(fit.dimensions) * sum(cohort.k) * fit.restarts
        return fits * thousands / 8000
    if stage == "resample":
        simulating = stability.null_cohorts * min(thousands, 0.5) ** 2 / 80
        return stability.subsamples * 0.025 * thousands**2 + simulating
    return size.values / 3e6 + stability.subsamples * thousands / 4


def _searched(cohort: Cohort, size: Size) -> int:
    return min(size.samples, cohort.embedding.max_samples)
