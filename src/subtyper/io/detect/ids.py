"""Whether ids look like genes or like samples."""

import re
from collections.abc import Sequence

from subtyper.genes.ids import gene_share

_SAMPLE_ID = re.compile(
    r"(TCGA|TARGET|GTEX|CGGA|ACH|MB)[-._].+|GSM\d+.*|[SED]R[RXS]\d+.*|SAM[NED]\w*\d+|"
    r"(.+[_:-])?[ACGT]{12,}([-_.]\w+)?|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|"
    r"(?i:.+\.(bam|cel)(\.gz)?|[sp][_-]?\d+|(sample|patient|subject|cell|donor|case|tumou?r|"
    r"normal|control|ctrl|pt)[ _.-]?\w?\d.*|.+[_.-]rep\d+)"
)


def gene_likeness(ids: Sequence[str]) -> float:
    """From 1, if the ids are plainly genes, to -1, if they are plainly samples."""
    sample = [name[:80] for name in ids[:: len(ids) // 1000 + 1]]
    return gene_share(sample) - sum(map(bool, map(_SAMPLE_ID.fullmatch, sample))) / len(sample)
