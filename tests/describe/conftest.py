import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def oracle():
    return json.loads((Path(__file__).parent / "oracle" / "results.json").read_text())
