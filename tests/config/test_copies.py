"""What has to stand in two places agrees."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import yaml

from subtyper import cluster
from subtyper.config.loading import load_config
from subtyper.config.reference import reference
from subtyper.config.sections.search import CriterionName, FitSettings, ModelName
from subtyper.search.criteria import CRITERIA

ROOT = Path(__file__).parents[2]


def text(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_the_reference_is_up_to_date():
    assert text("config/README.md") == reference(), "run `make reference`"


def test_the_config_offers_all_that_the_engine_has():
    fields = FitSettings.model_fields
    assert get_args(ModelName) == cluster.MODELS
    assert set(get_args(fields["distance"].annotation)) == set(cluster.DISTANCES)
    assert get_args(fields["start"].annotation) == cluster.STARTS
    assert get_args(fields["e_step"].annotation) == cluster.E_STEPS
    assert get_args(CriterionName) == tuple(CRITERIA)


def test_the_commented_settings_are_the_defaults():
    example = text("config/config.yaml")
    uncommented = yaml.safe_load(re.sub(r"(?m)^( *)# (?= *\w+:)", r"\1", example))
    assert "preprocess" in uncommented
    assert load_config(uncommented) == load_config(yaml.safe_load(example))


def test_the_conda_environment_has_the_projects_dependencies():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    conda = yaml.safe_load(text("environment.yml"))["dependencies"]
    expected = {*project["dependencies"], "pip", f"python{project['requires-python']}"}
    assert {package.replace("matplotlib-base", "matplotlib") for package in conda} == expected


def test_both_snakefiles_have_the_same_default_profile():
    assert text("profiles/default/config.yaml") == text("workflow/profiles/default/config.yaml")
