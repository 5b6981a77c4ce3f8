"""The methods of enrichment. The report shows its results with each subtype and module."""

from collections.abc import Iterator

from subtyper.analyses.enrichment.compute import analyse
from subtyper.analyses.enrichment.ranked_test import CORRELATION
from subtyper.drawing.wording import listed
from subtyper.genes.sets import ONTOLOGY, ONTOLOGY_RELEASE
from subtyper.subtyping import Subtyping

REFERENCES = {
    "Ashburner et al. 2000": "Ashburner M et al. (2000). Gene Ontology: tool for the unification "
    "of biology. Nature Genetics 25:25-29.",
    "Wu and Smyth 2012": "Wu D, Smyth GK (2012). Camera: a competitive gene set test accounting "
    "for inter-gene correlation. Nucleic Acids Research 40:e133.",
}


def methods(subtyping: Subtyping) -> Iterator[str]:
    if not (collections := subtyping.analysis(analyse).genes.collections):
        return
    lists = "each module's genes were ranked by their correlation with its mean"
    if subtyping.partition.k > 1:
        lists += (
            f", and each subtype's top {subtyping.settings.describe.enrichment_genes:g} markers, "
            "up and down, by their fold change"
        )
    sets = listed(each.name for each in collections).replace(
        ONTOLOGY, f"{ONTOLOGY} (release {ONTOLOGY_RELEASE}; Ashburner et al. 2000)"
    )
    yield (
        f"To test the gene sets of {sets}, {lists}. A set's sum of rank weights was compared "
        "with that of random measured genes, allowing for a correlation of "
        f"{CORRELATION} between its genes (Wu and Smyth 2012)."
    )
