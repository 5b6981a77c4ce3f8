"""Preprocessing: learned on a cohort, stored, and replayed on new samples."""

from subtyper.preprocess.decisions import Decision
from subtyper.preprocess.learning import learn
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.preprocess.recipe import Applied, Recipe
from subtyper.preprocess.scale import detect_scale

__all__ = ["Applied", "Decision", "Preprocessed", "Recipe", "detect_scale", "learn"]
