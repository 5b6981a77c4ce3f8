"""The further data that a caller of `discover` or `train` gives: layers, mutations, copy number."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData

from subtyper.config.loading import analysis_settings
from subtyper.config.messages import validated
from subtyper.config.sections.omics import LayerOptions
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.io.alterations import study
from subtyper.io.alterations.cohort import Alterations, read_alterations
from subtyper.io.detect.names import listed
from subtyper.io.layers import Source, as_source
from subtyper.preprocess.layers import Layer, kind_named, prepare_layer

_KEYS = ("layers", "mutations", "copy_number")
_EXPRESSION = re.compile(
    r"(m|bulk)?rna(seq)?|(gene|mrna|rna)?expr(ession)?|gex|transcriptom\w*|counts"
)
_MUTATIONS = re.compile(r"(somatic)?(mut(ations?)?|snvs?)")


@dataclass(frozen=True)
class Omics:
    """Files, frames or AnnData objects, none of which has been read yet."""

    layers: dict[str, tuple[Source, LayerOptions]]
    mutations: Source | None
    copy_number: Sequence[Source]
    unused_layers: tuple[str, ...] = ()

    def without_layers(self) -> "Omics":
        """For given classes, which need no search."""
        return replace(self, layers={}, unused_layers=tuple(self.layers))

    def prepare_layers(self, obs: pd.DataFrame, settings: Settings) -> list[Layer]:
        """For the samples of the sheet `obs`."""
        return [
            prepare_layer(name, source, options, obs, settings.preprocess)
            for name, (source, options) in self.layers.items()
        ]

    def read_alterations(self, obs: pd.DataFrame, settings: Settings) -> Alterations | None:
        """For the samples of the sheet `obs`."""
        return read_alterations(self.mutations, self.copy_number, obs, settings.alterations)


def split_omics(data: Any, config: Any, **given: Any) -> tuple[Any, Omics, Settings]:
    """The expression, the rest and the settings, from the arguments of `discover`.

    A MuData brings its modalities, and the AnnData of a cBioPortal study brings its files. The
    config may name them too, but an argument wins.
    """
    if isinstance(config, Mapping):
        given = {key: config.get(key) if given.get(key) is None else given[key] for key in _KEYS}
        config = {key: value for key, value in config.items() if key not in _KEYS}
    settings, (layers, mutations, copy_number) = analysis_settings(config), map(given.get, _KEYS)
    if not isinstance(layers, Mapping | None):
        raise SubtyperError(
            "`layers` must give each layer a name, as in layers={'methylation': other_adata}."
        )
    layers = dict(layers or {})
    if isinstance(getattr(data, "mod", None), Mapping):
        data, modalities = _from_mudata(data)
        for name in [name for name in modalities if _MUTATIONS.fullmatch(_plain(name))][:1]:
            table = modalities.pop(name)
            mutations = table if mutations is None else mutations
        layers = modalities | layers
    if isinstance(data, AnnData) and (folder := data.uns.get("read", {}).get("study")):
        mutations = study.study_mutations(Path(folder)) if mutations is None else mutations
        copy_number = study.study_copy_number(Path(folder)) if copy_number is None else copy_number
    if not isinstance(copy_number, list | tuple):
        copy_number = [] if copy_number is None else [copy_number]
    omics = Omics(
        {str(name): _layer(str(name), given) for name, given in layers.items()},
        None if mutations is None else as_source(mutations, "mutations"),
        [as_source(each, "copy_number") for each in copy_number],
    )
    return data, omics, settings


def _layer(name: str, given: Any) -> tuple[Source, LayerOptions]:
    if name.casefold() == "expression":
        raise SubtyperError("The name 'expression' is taken. Give the layer another name.")
    options = dict(given) if isinstance(given, Mapping) else {"file": given}
    if "file" not in options:
        raise SubtyperError(f"`layers.{name}` needs its data, as in {{'file': data, 'weight': 1}}.")
    source = as_source(options.pop("file"), f"layers.{name}")
    return source, validated(LayerOptions, options, under=("layers", name))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", str(name).lower())


def _from_mudata(data: Any) -> tuple[AnnData, dict[str, AnnData]]:
    """The expression, with the sample sheet of the whole MuData, and the other modalities."""
    modalities = dict(data.mod)
    names = [name for name in modalities if _EXPRESSION.fullmatch(_plain(name))] or [
        name
        for name in modalities
        if not kind_named(name) and not _MUTATIONS.fullmatch(_plain(name))
    ]
    if len(names) != 1 and len(modalities) != 1:
        raise SubtyperError(
            f"It is not clear which modality of the MuData is the expression: "
            f"{listed([*modalities])}. Name it 'rna', or give it as the first argument and the "
            "others in `layers`."
        )
    expression = modalities.pop((names or [*modalities])[0])
    prefixes = tuple(f"{name}:" for name in data.mod)
    columns = [c for c in data.obs if c not in expression.obs and not str(c).startswith(prefixes)]
    if not columns:
        return expression, modalities
    obs = expression.obs.join(data.obs[columns])
    return AnnData(expression.X, obs=obs, var=expression.var, uns=expression.uns), modalities
