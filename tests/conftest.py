import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public cohorts and files, which is not part of the project."""
    folder = Path(os.environ.get("SUBTYPER_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "cohorts").is_dir():
        pytest.skip("no public data: set SUBTYPER_SHARED to the folder with cohorts/ and formats/")
    return folder
