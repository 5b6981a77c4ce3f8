"""What a variant does to the protein, in the words of MAFs, of VEP and of ANNOVAR."""

import re

from subtyper.io.alterations.calls import IN_FRAME, MISSENSE, TRUNCATING
from subtyper.io.detect.names import key

SILENT = 0
"""The effect of a variant that leaves the protein as it is."""

# Matched against key(term). The classes of a MAF that count are those that maftools counts.
_TERMS = {
    TRUNCATING: (
        "frameshift.*|nonsense(mutation|snv)?|nonstop(mutation)?|stop(gain(ed)?|loss|lost)(snv)?|"
        "splicesite(snp|del|ins|mutation)?|splice|splicing|splice(acceptor|donor)(variant)?|"
        "translationstartsite|start(lost|loss)|startcodon(snp|del|ins)|stopcodon(del|ins)|"
        "initiatorcodonvariant|transcriptablation|exonlossvariant|truncating"
    ),
    IN_FRAME: "(disruptive|conservative)?inframe.*|nonframeshift.*|proteinalteringvariant",
    MISSENSE: "missense(mutation|variant|snv)?|nonsynonymous(snv|coding|variant|mutation)?",
    SILENT: (
        "silent(mutation)?|synonymous.*|(stop|start)retainedvariant|intron(ic|variant)?|igr|"
        "intergenic.*|[35](prime)?(utr|flank).*|utr[35]?|(up|down)stream.*|(linc|nc)?rna.*|"
        "noncoding.*|splice(region|donorregion|donor5thbase|polypyrimidinetract)(variant)?|"
        "targetedregion|denovostart.*|maturemirnavariant|nmdtranscriptvariant|promoter|fusion|"
        "codingsequencevariant|incompleteterminalcodonvariant|regulatoryregion.*|tfbindingsite.*"
    ),
}


def effect_of(classification: str) -> int | None:
    """The most severe effect among the terms of a cell; None if none of them is known."""
    terms = [key(term) for term in re.split(r"[,;&|+]", classification)]
    effects = [
        effect for effect, known in _TERMS.items() for term in terms if re.fullmatch(known, term)
    ]
    return max(effects, default=None)
