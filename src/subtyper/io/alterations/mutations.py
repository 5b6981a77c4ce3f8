"""Mutations, from a MAF or from a table of 0 and 1."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.errors import SubtyperError
from subtyper.io.alterations import records, sequenced, study
from subtyper.io.alterations.calls import OTHER, Calls, as_states
from subtyper.io.alterations.effects import SILENT, effect_of
from subtyper.io.alterations.records import Header
from subtyper.io.alterations.segments import segment_header
from subtyper.io.detect.names import listed, quoted
from subtyper.io.layers import Source, dense_values, feature_names, name_of, read_matrix
from subtyper.io.matrix import Reading
from subtyper.io.text.cells import is_gap
from subtyper.phrases import counted

COLUMNS = {
    "sample": records.SAMPLE_NAMES,
    "gene": ("hugosymbol", "(hgnc|gene)?symbol|genename|generefgene\\w*", "gene"),
    "effect": (
        "variantclassification",
        "(one)?consequence(type)?|effect|exonicfunc\\w*",
        "(mutation|variant)(type|class|effect)",
    ),
    "region": ("func(refgene|knowngene|ensgene)\\w*",),
    "status": ("mutationstatus",),
    "filter": ("filter",),
    "chromosome": records.CHROMOSOME_NAMES,
    "start": records.START_NAMES,
    "allele": ("tumorseqallele2|alt",),
}
NOT_SOMATIC = ("germline", "loh", "wildtype", "uncalled")
# MC3 marks samples that were amplified, or called from one pair of several: no fault of a variant.
_PASSED = r"(?i)(pass|wga|native_wga_mix|common_variant|\.|na|,|;)*"
MOST_MUTATIONS_PER_GENE = 50
"""A table may count a gene's mutations. Larger numbers are something else."""


def read_mutations(
    source: Source, obs: pd.DataFrame, reading: Reading, also_sequenced: Path | None = None
) -> Calls:
    """The mutations by the file's own ids.

    `obs` is the cohort's sample sheet, whose ids tell which way round a table is.
    """
    if isinstance(source, Path) and source.is_dir():
        source = study.study_mutations(source) or source
    headers = [] if isinstance(source, AnnData) else _maf_headers(source, reading)
    if not headers or _is_long_table(headers[0]):
        return _from_table(source, obs, reading)
    return _from_mafs(source, headers, reading, also_sequenced)


def maf_header(source: Path | pd.DataFrame, reading: Reading) -> Header | None:
    """The header of a MAF, or None for any other table."""
    for grid in records.grids_of(source, reading):
        if header := records.find_header(grid, COLUMNS, ["sample", "gene"]):
            return header
    return None


def _maf_headers(source: Path | pd.DataFrame, reading: Reading) -> list[Header]:
    if isinstance(source, pd.DataFrame) or not source.is_dir():
        return [header] if (header := maf_header(source, reading)) else []
    if not (files := study.mafs_in(source)):
        raise SubtyperError(f"The folder {source} holds no MAF. Give the file of the mutations.")
    headers = [maf_header(file, reading) for file in files]
    if None in headers:
        raise SubtyperError(
            f"{files[headers.index(None)]} is no MAF: it lacks the columns Hugo_Symbol and "
            "Tumor_Sample_Barcode. Download it again, or move it out of the folder."
        )
    return [header for header in headers if header]


def _is_long_table(header: Header) -> bool:
    """A row for every gene of every sample lists the wild types too, so it is no MAF."""
    if header.places.keys() != {"sample", "gene"} or len(header.names) < 3:
        return False
    rows = records.read_records(header).drop_duplicates()
    return len(rows) == rows["sample"].nunique() * rows["gene"].nunique()


def _from_mafs(
    source: Source, headers: list[Header], reading: Reading, also_sequenced: Path | None
) -> Calls:
    name = name_of(source)
    variants = pd.concat(map(_variants, headers), ignore_index=True).fillna("")
    if variants.empty:
        raise SubtyperError(f"{name} has no variants under its header. Download or save it again.")
    ids = [*variants["sample"].unique()]
    more = [sample for header in headers for sample in sequenced.ids_above(header)]
    lists = [also_sequenced, study.case_list(source) if isinstance(source, Path) else None]
    more += [sample for path in lists if path for sample in sequenced.ids_in(path, reading)]
    samples = pd.Index(ids + more, dtype=object).unique()

    counted_variants = _protein_changing(variants, name, reading)
    rows = samples.get_indexer(counted_variants["sample"])
    columns, genes = pd.factorize(counted_variants["gene"], sort=True)
    values = np.zeros((len(samples), len(genes)), np.int8)
    np.maximum.at(values, (rows, columns), counted_variants["state"].to_numpy(np.int8))
    states = pd.DataFrame(values, samples, genes)
    if isinstance(source, Path):
        states = sequenced.within_panels(states, source, reading)
    classified = "effect" in variants
    return Calls(
        source=name,
        unit="gene",
        states=states,
        burden=pd.Series(np.bincount(rows, minlength=len(samples)), samples, dtype=float),
        profiled_by="list" if more else "variants",
        method=(
            "A gene counted as mutated if it had a "
            + ("missense, nonsense, splice-site or other variant" if classified else "variant")
            + (" that changes the protein." if classified else " of any kind.")
        ),
    )


def _variants(header: Header) -> pd.DataFrame:
    variants = records.read_records(header)
    records.require_filled(header, variants, "sample")
    if "region" in variants and "effect" in variants:
        # ANNOVAR gives the effect of exonic variants only, and `splicing` in another column.
        variants["effect"] = variants["effect"].mask(
            variants["effect"].map(is_gap), variants["region"]
        )
    return variants


def _protein_changing(variants: pd.DataFrame, name: str, reading: Reading) -> pd.DataFrame:
    """The somatic variants that change a protein, each once, with their `state`."""
    total = len(variants)
    if "effect" in variants:
        variants = variants.assign(state=_states(variants["effect"], name, reading))
    else:
        reading.warn(
            f"{name} has no column Variant_Classification, so every variant counts. If it holds "
            "silent ones, add that column or remove them."
        )
        variants = variants.assign(state=OTHER)
    unnamed = _for_each(variants["gene"], is_gap)
    variants = variants[(variants["state"] > SILENT) & ~unnamed]
    if total > len(variants):
        reading.note(
            f"Of the {total:,} variants in {name}, {total - len(variants):,} are silent or outside "
            "the coding sequence, and do not count."
        )
    if "status" in variants and (inborn := variants["status"].str.lower().isin(NOT_SOMATIC)).any():
        kinds = listed(sorted(variants["status"][inborn].unique()))
        reading.warn(
            f"{counted(inborn.sum(), 'variant')} of {name} with the Mutation_Status {kinds} did "
            "not count, since only somatic ones do."
        )
        variants = variants[~inborn]
    if "filter" in variants and (failed := ~variants["filter"].str.fullmatch(_PASSED)).any():
        reading.warn(
            f"{name} has {counted(failed.sum(), 'variant')} whose FILTER is not PASS but "
            f"{listed(variants['filter'][failed].value_counts().index.tolist(), 3)}. They were "
            "counted. If you do not trust them, remove their rows."
        )
    if "start" in variants:
        variants = variants.sort_values("state", ascending=False, kind="stable")
        place = variants.columns.intersection(["sample", "gene", "chromosome", "start", "allele"])
        variants = variants[~variants.duplicated(place) | _for_each(variants["start"], is_gap)]
    return variants


def _for_each(cells: pd.Series, test: Callable[[str], bool]) -> pd.Series:
    return cells.isin([cell for cell in cells.unique() if test(cell)])


def _states(effects: pd.Series, name: str, reading: Reading) -> pd.Series:
    states = effects.map({cell: effect_of(cell) for cell in effects.unique()}).astype(float)
    if (unknown := states.isna()).any():
        classes = listed(effects[unknown].value_counts().index.tolist())
        fix = (
            "Use the classes of a MAF, such as Missense_Mutation and Silent, or the terms of VEP, "
            "in a column named Variant_Classification."
        )
        if unknown.mean() > 0.5:
            raise SubtyperError(
                f"{name}: the classes {classes} do not say whether a variant changes the protein. "
                f"{fix} Without such a column, every variant counts."
            )
        reading.warn(
            f"{counted(unknown.sum(), 'variant')} of {name} did not count, since the classes "
            f"{classes} do not say whether they change the protein. {fix}"
        )
    return states.fillna(SILENT)


def _from_table(source: Source, obs: pd.DataFrame, reading: Reading) -> Calls:
    name = name_of(source)
    expected = (
        "Give a MAF with the columns Hugo_Symbol, Tumor_Sample_Barcode and Variant_Classification, "
        "or a table of genes by samples that holds 0 and 1."
    )
    if not isinstance(source, AnnData):
        if segment_header(source, reading):
            raise SubtyperError(f"{name} holds copy-number segments. Give it as `copy_number`.")
        for grid in records.grids_of(source, reading)[:1]:
            if grid.head()[0].cells[0].startswith("##fileformat=VCF"):
                raise SubtyperError(f"{name} is a VCF. Convert it to a MAF, as vcf2maf does.")
            for has, lacks in (("gene", "Tumor_Sample_Barcode"), ("sample", "Hugo_Symbol")):
                if records.find_header(grid, COLUMNS, [has, "effect"]):
                    raise SubtyperError(f"{name} has no column {lacks}. {expected}")
    try:
        table = read_matrix(source, obs, reading)
    except SubtyperError as error:
        raise SubtyperError(f"{name} is no MAF, and as a table it fails: {error}") from None
    values, genes = dense_values(table), feature_names(table)
    odd = (values < 0) | (values % 1 > 0) | (values > MOST_MUTATIONS_PER_GENE)
    if odd.any():
        row, column = np.argwhere(odd)[0]
        raise SubtyperError(
            f"{name} is no table of mutations: {quoted(genes[column])} has the value "
            f"{values[row, column]:g} in {quoted(table.obs_names[row])}. {expected}"
        )
    if not (values == 0).any():
        raise SubtyperError(
            f"{name} holds no 0, and an empty cell means that the gene was not sequenced. Write 0 "
            "where a gene is wild type."
        )
    states = as_states(np.minimum(values, OTHER), table.obs_names, genes)
    return Calls(
        source=name,
        unit="gene",
        states=states,
        burden=pd.DataFrame(values, table.obs_names, dtype=float).sum(axis=1, min_count=1),
        profiled_by="values",
        method="A gene counted as mutated where the table of mutations marks it.",
    )
