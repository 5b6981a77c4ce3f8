"""Preprocessing: learned on a cohort, stored, and replayed on new samples."""

from subtyper.preprocess.decisions import Decision as Decision
from subtyper.preprocess.learning import learn as learn
from subtyper.preprocess.preprocessed import Preprocessed as Preprocessed
from subtyper.preprocess.recipe import Applied as Applied
from subtyper.preprocess.recipe import Recipe as Recipe
