"""The report of `subtyper predict`. Its figures are inline SVG, since there are two a sample."""

from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData

from subtyper.classify.calls import Prediction
from subtyper.classify.model import Model
from subtyper.config.sections.predict import PredictSettings
from subtyper.partition import AMBIGUOUS_BELOW
from subtyper.report.templating import render, write_html
from subtyper.studies.patients.compute import Profile, profiles
from subtyper.threads import serial_blas

MAP_SIZE, MARGIN = np.array([330, 290]), 22
STRIP_WIDTH = 220
RADIUS = 2.45
"""In SDs: the ellipse that holds 95% of a normal distribution in two dimensions."""
LISTED_SUBTYPES = 5


@serial_blas()
def write_patient_report(
    model: Model,
    model_name: str,
    adata: AnnData,
    prediction: Prediction,
    settings: PredictSettings,
    path: Path,
) -> None:
    """Write one HTML file, which prints on one page for each sample."""
    calls, patients = prediction.calls.to_dict("records"), []
    for row, profile in enumerate(profiles(model, adata, prediction)):
        shares = np.array([calls[row][f"probability_{name}"] for name in model.subtypes])
        unmapped = [not profile or group not in profile.groups for group in model.groups]
        likeliest = np.lexsort((np.array(unmapped), -shares.round(2)))[:LISTED_SUBTYPES]
        details = {
            "by_panel": prediction.by_panel[row],
            "likeliest": [(model.groups[j], shares[j], model.sizes[j]) for j in likeliest],
            "map": profile and _map(profile),
            "strips": profile and _strips(profile),
        }
        patients.append(calls[row] | details)
    html = render(
        "studies/patients/page.html",
        title="Subtype calls",
        colours={group.name: group.colour for group in model.groups},
        model=model,
        model_name=model_name,
        patients=patients,
        portable=prediction.offsets is None,
        limits={"ambiguous": AMBIGUOUS_BELOW, "outlier": settings.outlier_rate},
        # Each page says for itself that it has no call, and need not name the other patients.
        warnings=[each for each in prediction.warnings if not each.startswith("No call for")],
    )
    write_html(html, path)


def _map(profile: Profile) -> dict[str, Any]:
    """The groups' ellipses and the sample, in pixels."""
    reach = RADIUS * np.sqrt(profile.covariance.diagonal())
    corners = np.r_[profile.centres - reach, profile.centres + reach, [profile.point]]
    scale = (MAP_SIZE - 2 * MARGIN) / np.ptp(corners, axis=0)

    def pixels(points: np.ndarray) -> list[Any]:
        return ((points - corners.min(axis=0)) * scale + MARGIN).round(1).tolist()

    variances, directions = np.linalg.eigh(profile.covariance * np.outer(scale, scale))
    return {
        "groups": list(zip(profile.groups, pixels(profile.centres), strict=True)),
        "radii": (RADIUS * np.sqrt(variances)).round(1),
        "angle": round(np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))),
        "point": pixels(profile.point),
    }


def _strips(profile: Profile) -> list[dict[str, Any]]:
    """For each marker, in pixels: two SDs about the first group, the means and the sample."""
    strips = []
    for name, value, means in zip(profile.markers, profile.values, profile.means.T, strict=True):
        places = np.r_[-2, 2, value, means]
        low, high, sample, *others = (
            (places - places.min()) / np.ptp(places) * STRIP_WIDTH
        ).round()
        marks = list(zip(profile.groups, others, strict=True))
        strips.append({"gene": name, "low": low, "high": high, "sample": sample, "means": marks})
    return strips
