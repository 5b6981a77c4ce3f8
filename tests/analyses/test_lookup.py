import json

import pytest

from subtyper.analyses.lookup import section

pytestmark = pytest.mark.xdist_group("nested")


def test_with_little_room_every_gene_keeps_its_numbers_and_top_markers_go_on_the_map(
    nested_at, monkeypatch
):
    monkeypatch.setattr(section, "LEAST_ROOM", 0)
    result = nested_at(3)
    [gene_data] = [each.context["gene_data"] for each in section.sections(result.subtyping)]
    everything = gene_data(10**7)
    room = len(json.dumps(everything)) // 2
    part = gene_data(room)
    assert len(json.dumps(part)) <= room
    assert len(part["mapped"]) < len(everything["mapped"]) == 500
    assert all(part[key] == everything[key] for key in ("about", "boxes", "statistics"))
    top = result.markers.query("marker == 'up'").groupby("subtype").head(10)["gene"]
    assert set(top) < set(result.to_anndata().var_names[part["mapped"]])
