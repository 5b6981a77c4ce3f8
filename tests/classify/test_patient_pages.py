import re

import numpy as np
import pytest

from subtyper import discover
from subtyper.classify.calls import assign
from subtyper.cli import main
from subtyper.config.sections.predict import PredictSettings
from subtyper.studies.patients.compute import profiles


@pytest.mark.parametrize("way", ["plain", "portable", "panel"])
def test_members_lie_in_their_subtypes_ellipse_and_show_its_markers(trained, planted, way):
    model, new = trained.model, planted((20, 20, 20), seed=1, factor=0.3)
    new = new[:, model.panel.classifier.genes].copy() if way == "panel" else new
    prediction = assign(model, new, PredictSettings(), align=False, portable=way == "portable")
    described = list(profiles(model, new, prediction))
    assert [each.groups[0].name for each in described] == list(prediction.calls["subtype"])
    offsets = [each.point - each.centres[0] for each in described]
    squares = np.einsum("ij,jk,ik->i", offsets, np.linalg.inv(described[0].covariance), offsets)
    assert np.mean(squares[:20] < 6) > 0.7
    assert described[0].markers[0] in {f"GENE{index}" for index in range(20)}


@pytest.mark.parametrize("k", [1, 3])
def test_each_sample_gets_a_page_that_explains_its_call(planted, trained, quick, tmp_path, k):
    model = trained.model if k == 3 else discover(planted(), quick | {"k": 1}).model
    model.titled({"S1": "<i>EMT"}).save(tmp_path / "model.h5ad")
    new = planted((2, 0, 0, 1), seed=1, factor=0.3)
    new.X[1, 10:], new.obs_names = np.nan, ["<script>", "empty", "foreign"]
    new.write_h5ad(tmp_path / "new.h5ad")
    files = [str(tmp_path / name) for name in ("model.h5ad", "new.h5ad", "c.tsv", "c.html")]
    assert main(["predict", *files[:2], "--out", files[2], "--report", files[3]]) == 0
    html = (tmp_path / "c.html").read_text()
    member, empty, foreign = re.findall(r"<article>.*?</article>", html, re.DOTALL)
    assert all("For research use only" in page for page in (member, empty, foreign))
    assert "&lt;script&gt;" in member and "&lt;i&gt;EMT" in member and "empty" not in member
    assert member.count("<svg") == (2 if k == 3 else 0)
    assert "No call" in empty and "Fits no subtype" in foreign and "Fits no" not in member
    assert main(["predict", *files[:2], "--out", files[2], "--report", files[0]]) != 0
