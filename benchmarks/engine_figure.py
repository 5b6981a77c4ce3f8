"""Draw docs/images/engine_textbook.png: the cases that tests/cluster/test_textbook.py checks."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Ellipse

from subtyper.cluster import fit

ROOT = Path(__file__).parents[1]
CASES = runpy.run_path(str(ROOT / "tests" / "cluster" / "textbook_cases.py"))
COLOURS = np.array(["#0072B2", "#D55E00"])


def draw(axes, x, result, caption):
    axes.scatter(*x.T, s=9, c=COLOURS[result.labels], linewidths=0, alpha=0.8)
    mixture = result.mixture
    for mean, matrix, colour in zip(
        mixture.means, mixture.covariance_matrices(), COLOURS, strict=True
    ):
        variances, directions = np.linalg.eigh(matrix)
        angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
        axes.add_patch(Ellipse(mean, *4 * np.sqrt(variances), angle=angle, fill=False, ec=colour))
    axes.set(xticks=[], yticks=[], xlabel=caption)
    axes.set_aspect("equal", "datalim")


def main():
    figure, grid = plt.subplots(2, 4, figsize=(11, 5.8), layout="constrained")
    for (top, bottom), case in zip(grid.T, CASES["two_clusters"](), strict=False):
        top.set_title(case.title)
        draw(top, case.x, fit(case.x, case.fails, 2), case.fails)
        draw(bottom, case.x, fit(case.x, case.succeeds, 2), case.succeeds)

    x, start = CASES["lone_point"]()
    top, bottom = grid.T[3]
    top.set_title("A component on one point")
    unchecked = [fit(x, "spherical", 2, 1, 0, n, 0, start=start, prior=0) for n in range(1, 30)]
    last = [result for result in unchecked if result.status == "ok"][-1]
    draw(top, x, last, "prior=0, the step before it collapses")
    draw(bottom, x, fit(x, "spherical", 2, start=start), "prior=1")
    bottom.update_datalim(top.dataLim.get_points())
    top.update_datalim(bottom.dataLim.get_points())
    grid[0, 0].set_ylabel("Fails", size="large")
    grid[1, 0].set_ylabel("Succeeds", size="large")
    figure.savefig(ROOT / "docs" / "images" / "engine_textbook.png", dpi=110)


if __name__ == "__main__":
    main()
