"""A cohort's mutations and copy number, with a row for each of its samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.config.sections.omics import AlterationSettings
from subtyper.io.alterations import study
from subtyper.io.alterations.calls import NOT_PROFILED, Calls
from subtyper.io.alterations.copy_number import read_copy_number
from subtyper.io.alterations.mutations import read_mutations
from subtyper.io.detect.names import key, quoted
from subtyper.io.layers import Source, matched_ids
from subtyper.io.matrix import Reading
from subtyper.io.text.streams import as_path
from subtyper.phrases import counted, some


@dataclass(frozen=True, eq=False, repr=False)
class Alterations:
    """The rows of every `states` are the cohort's samples."""

    mutations: Calls | None
    copy_number: list[Calls]
    notes: list[str]
    warnings: list[str]


def read_alterations(
    mutations: Source | None,
    copy_number: Sequence[Source],
    obs: pd.DataFrame,
    settings: AlterationSettings,
) -> Alterations | None:
    """Read the files, and match their ids to the samples of the sheet `obs`. None without files."""
    if mutations is None and not len(copy_number):
        return None
    reading = Reading()
    mutated = None
    if mutations is not None:
        listed = as_path(settings.sequenced) if isinstance(settings.sequenced, Path) else None
        calls = read_mutations(mutations, obs, reading, listed)
        mutated = _for_samples(calls, obs, reading, join_aliquots=True)
        is_maf = calls.profiled_by != "values"
        if is_maf and settings.sequenced == "all":
            mutated = _all_sequenced(mutated)
        if is_maf and not (isinstance(mutations, Path) and study.panel_files(mutations)):
            _warn_of_panels(obs, reading)
    sources = [
        source
        for given in copy_number
        for source in (study.study_copy_number(given) if isinstance(given, Path) else []) or [given]
    ]
    copies = [read_copy_number(source, obs, reading, settings.log_ratio) for source in sources]
    copies = [_for_samples(calls, obs, reading) for calls in copies]
    return Alterations(mutated, copies, reading.notes, reading.warnings)


def _for_samples(
    calls: Calls, obs: pd.DataFrame, reading: Reading, join_aliquots: bool = False
) -> Calls:
    """The calls in the order of the cohort. A mutation in any aliquot of a sample counts."""
    matches = matched_ids(obs, calls.states.index, calls.source)
    if unused := set(calls.states.index).difference(*matches.values()):
        reading.note(
            f"{calls.source} has {counted(len(unused), 'sample')} without analysed expression "
            f"({some(unused)})."
        )
    given = calls.states.to_numpy()
    states = np.full((len(obs), given.shape[1]), NOT_PROFILED, np.int8)
    burden = np.full(len(obs), np.nan)
    for row, sample in enumerate(obs.index):
        if ids := matches.get(sample, [])[: None if join_aliquots else 1]:
            places = [calls.states.index.get_loc(name) for name in ids]
            states[row] = given[places].max(axis=0)
            if calls.burden is not None:
                burden[row] = calls.burden.to_numpy()[places].max()
    return replace(
        calls,
        states=pd.DataFrame(states, obs.index, calls.states.columns),
        burden=None if calls.burden is None else pd.Series(burden, obs.index),
    )


def _all_sequenced(calls: Calls) -> Calls:
    assert calls.burden is not None
    states = calls.states.to_numpy(copy=True)
    states[calls.burden.isna().to_numpy()] = 0
    return replace(
        calls,
        states=pd.DataFrame(states, calls.states.index, calls.states.columns),
        burden=calls.burden.fillna(0),
        profiled_by="settings",
    )


def _warn_of_panels(obs: pd.DataFrame, reading: Reading) -> None:
    for name, cells in obs.items():
        if re.fullmatch("genepanel(id)?|seqassayid", key(str(name))) and cells.nunique() > 1:
            reading.warn(
                f"The column {quoted(name)} names {cells.nunique()} gene panels, but a MAF does "
                "not say which genes each covers. A gene that is not on a sample's panel therefore "
                "counts as wild type. To avoid that, give the mutations as a table of 0 and 1, "
                "with NA for such genes."
            )
