"""Time the search's default grid beside mclust, and compare the likelihoods reached.

Needs R with mclust. Both use one core, and its time leaves out the start of R.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import cohort_components, fastest, print_header, print_machine, print_row

from subtyper.cluster import CENTROID_MODELS, LINKAGES
from subtyper.cluster.fitting import screen_grid
from subtyper.config.sections.search import FitSettings
from subtyper.search.candidates import usable_dimensions

SIZES = (40, 200, 1000)
DEFAULTS = FitSettings()
SETTINGS = DEFAULTS.model_dump(include={"restarts", "max_iter", "tol"}) | {"threads": 1}
TIGHT = {"tol": 1e-5, "max_iter": 200}
# In the order of engine_mclust.R.
SHARED_MODELS = ("tied_spherical", "spherical", "tied_diagonal", "diagonal", "tied", "full")
ALL_MODELS = (*CENTROID_MODELS, *(f"agglomerative_{linkage}" for linkage in LINKAGES))


def most_k(x):
    return min(15, len(x) // 4)


def dimensions(x):
    return usable_dimensions(DEFAULTS.dimensions, x)


def ours(x, models, **settings):
    """The BIC of each (d and model, K)."""
    ks = [*range(1, most_k(x) + 1)]
    grid = screen_grid(x, [*models], ks, dimensions(x), **SETTINGS | settings)
    cells = [(model, k, d) for d in dimensions(x) for model in models for k in ks]
    return np.reshape([grid[cell].bic if cell in grid else np.nan for cell in cells], (-1, len(ks)))


def mclust(x):
    """Its seconds, and the same table as ours."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "x.tsv"), Path(folder, "bic.tsv")
        np.savetxt(given, x)
        command = [
            "Rscript",
            Path(__file__).with_suffix(".R"),
            given,
            found,
            most_k(x),
            *dimensions(x),
        ]
        return float(subprocess.check_output(list(map(str, command)))), np.loadtxt(found)


def beside_mclust():
    print_header(
        "mclust's six models, prior off",
        *("Samples", "`tol`", "Ours, s", "mclust, s", "Fits made: ours / mclust"),
        *("Log-likelihood: ours higher / within 1 / lower", "Mean gain"),
    )
    for n in SIZES:
        x = cohort_components(n)
        peer, their_bic = mclust(x)
        for settings in (SETTINGS, TIGHT):
            own, our_bic = fastest(partial(ours, x, SHARED_MODELS, prior=0, **settings))
            gains = (their_bic - our_bic) / 2
            gains = gains[np.isfinite(gains)]
            shares = (gains > 1, abs(gains) <= 1, gains < -1)
            print_row(
                *(f"{n:,}", f"{settings['tol']:g}", f"{own:.2f}", f"{peer:.2f}"),
                f"{np.isfinite(our_bic).sum()} / {np.isfinite(their_bic).sum()} of {our_bic.size}",
                " / ".join(f"{share.mean():.0%}" for share in shares),
                f"{gains.mean():+.1f}",
            )


def whole_grid():
    print_header("Nine centroid models and five linkages, prior on", "Samples", "Fits", "Seconds")
    for n in SIZES:
        seconds, bic = fastest(partial(ours, cohort_components(n), ALL_MODELS), seconds=3)
        print_row(f"{n:,}", f"{np.isfinite(bic).sum():,} of {bic.size:,}", f"{seconds:.2f}")


if __name__ == "__main__":
    print_machine()
    whole_grid()
    beside_mclust()
