"""A program that was written for a release finds all that it used in every later one."""

import runpy
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))
FOLDERS = sorted(HERE.glob("format_*"))


def released(folder, *kinds):
    lines = (folder / "surface.txt").read_text().splitlines()
    wanted = {line for line in lines if line.startswith(kinds)}
    assert wanted
    return wanted


def test_names_arguments_flags_config_keys_and_rules_stay():
    parts = ("python_names", "flags", "config_keys", "rules")
    today = {line for part in parts for line in SURFACE[part]()}
    for folder in FOLDERS:
        assert not released(folder, "python", "flag", "config", "rule") - today


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS[:-1], ids=lambda folder: folder.name)
def test_an_old_config_still_gives_every_file_column_and_key(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "study"))
    assert not released(folder, "file", "column", "key") - set(SURFACE["outputs"]())
