"""What was done: the decisions, a paragraph for a paper, and what a rerun needs."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from subtyper.describe.description import Description
from subtyper.describe.enrichment import CORRELATION
from subtyper.discovery import Discovery
from subtyper.drawing.wording import listed
from subtyper.genes.sets import ONTOLOGY, ONTOLOGY_RELEASE
from subtyper.phrases import counted
from subtyper.report.page import Section

_REFERENCES = {
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in Genetics and "
    "Molecular Biology 3:3.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57:289-300.",
    "Ashburner et al. 2000": "Ashburner M et al. (2000). Gene Ontology: tool for the unification "
    "of biology. Nature Genetics 25:25-29.",
    "Wu and Smyth 2012": "Wu D, Smyth GK (2012). Camera: a competitive gene set test accounting "
    "for inter-gene correlation. Nucleic Acids Research 40:e133.",
    "Ward 1963": "Ward JH (1963). Hierarchical grouping to optimize an objective function. Journal "
    "of the American Statistical Association 58:236-244.",
    "Kaplan and Meier 1958": "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete "
    "observations. Journal of the American Statistical Association 53:457-481.",
    "Cox 1972": "Cox DR (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society B 34:187-220.",
    "Bergsma 2013": "Bergsma W (2013). A bias-correction for Cramér's V and Tschuprow's T. Journal "
    "of the Korean Statistical Society 42:323-328.",
}


def methods(result: Discovery, description: Description, summary: Mapping[str, Any]) -> Section:
    processed, chosen = result.preprocessed, result.selection
    versions = summary.get("versions", {})
    tool = f"Subtyper {versions.get('subtyper', '')}".strip()
    described = " ".join(_describing(description))
    cited = [text for key, text in _REFERENCES.items() if key in described]
    context = {
        "paragraphs": [
            f"The analysis used {tool}. {processed.methods}",
            chosen.methods,
            described,
        ],
        "references": sorted({*processed.references, *chosen.references, *cited}, key=str.lower),
        "reading": result.reading("notes"),
        "decisions": processed.decisions,
        "approximations": [*chosen.notes, *description.notes],
        "settings": list(_flattened(summary.get("settings", {}))),
        "versions": versions,
        "inputs": summary.get("inputs", []),
    }
    return Section("methods", "What was done", "methods.html", context)


def _describing(description: Description) -> Iterator[str]:
    limits, gram, clinical = description.thresholds, description.clustergram, description.clinical
    if len(description.markers):
        yield (
            "Each subtype was compared with all other samples by a moderated t test (Smyth 2004). "
            f"Genes with a false discovery rate of at most {limits['marker_fdr']:g} (Benjamini and "
            "Hochberg 1995) and a standardised mean difference of at least "
            f"{limits['marker_effect']:g} were taken as markers and ranked by that difference. "
            "These p-values are optimistic, because the same data defined the subtypes."
        )
    if len(splits := description.levels.markers) and splits["parent"].any():
        yield "In the tree of levels, each group was compared with its siblings in the same way."
    if count := len(description.continuum.summary):
        yield (
            f"Continuous variation was described by {counted(count, 'principal component')}, after "
            "the mean of each distinct group was removed. Genes were regressed on each, and sample "
            "attributes were related to it by Spearman's correlation or the Kruskal-Wallis test."
        )
    yield (
        f"The {len(gram.genes):,} most variable genes were standardised and grouped into "
        f"{counted(len(gram.modules), 'module')} by Ward's linkage (Ward 1963)."
    )
    if description.collections:
        lists = "each module's genes were ranked by their correlation with its mean"
        if len(description.markers):
            lists += (
                f", and each subtype's top {limits['enrichment_genes']:g} markers, up and down, "
                "by their fold change"
            )
        sets = listed(description.collections).replace(
            ONTOLOGY, f"{ONTOLOGY} (release {ONTOLOGY_RELEASE}; Ashburner et al. 2000)"
        )
        yield (
            f"To test the gene sets of {sets}, {lists}. A set's sum of rank weights was compared "
            "with that of random measured genes, allowing for a correlation of "
            f"{CORRELATION} between its genes (Wu and Smyth 2012)."
        )
    if len(calls := description.signature_calls):
        yield (
            f"Samples were assigned to the classes of {listed(list(calls['signature'].unique()))} "
            "by the nearest template or centroid, after centring each gene on the cohort, at a "
            "false discovery rate of 0.05."
        )
    if tested := int((clinical.associations.tests["not_tested"] == "").sum()):
        yield (
            f"Associations with {counted(tested, 'sample attribute')} were tested by the "
            "chi-squared test for categories (an exact or permutation test where counts were "
            "small), with bias-corrected Cramér's V as the effect size (Bergsma 2013), and by the "
            "Kruskal-Wallis test for numbers; the false discovery rate was controlled across them."
        )
    if len(clinical.survival.groups):
        yield (
            "Survival was estimated by the product-limit method (Kaplan and Meier 1958) and "
            "compared by the log-rank test. Hazard ratios come from unadjusted proportional "
            "hazards models (Cox 1972) with Efron's rule for ties."
        )
    if terms := [term for term in clinical.survival.adjusted["term"].unique() if term != "subtype"]:
        yield (
            f"A second model was adjusted for {listed(terms)}, and the subtypes were tested in it "
            "by the likelihood ratio."
        )
    if (clinical.patients["n_samples"] > 1).any():
        yield (
            "Survival and attributes of patients were tested on one sample of each of the "
            f"{len(clinical.patients):,} patients, the primary tumour where there was one."
        )


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = (
                value
                if isinstance(value, str)
                else json.dumps(value, ensure_ascii=False, default=str)
            )
            yield f"{prefix}{key}", text
