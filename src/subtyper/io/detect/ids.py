"""Whether ids look like genes or like samples."""

import re
from collections.abc import Sequence

_GENE_ID = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|.+_(at|st)|AFFX-.+|ILMN_\d+|A_\d\d_P\d+|[NX][MR]_\d+.*|MIMAT\d+|"
    r"[a-z]{3}-(mi[rR]|let)-.+|cg\d{8}|FBgn\d+|WBGene\d+|AT[1-5CM]G\d{5}.*|Y[A-P][LR]\d{3}[WC].*|"
    r"IMAGE[:_]\d+|[^|]+\|\d+|\S+ \(\d+\)|(?i:(gene|probe|feature|transcript)[ _.-]?\w*\d.*|g_?\d+)"
)
# Large families and much-studied genes: a few in a hundred of any list of symbols.
_SYMBOL = re.compile(
    r"(RP[LS]|MRP[LS]|ZNF|TMEM|CCDC|LINC|LOC|KRT|MMP|CXCL|CCL|CDC|CDK|WNT|FGF|FGFR|SOX|RAB|USP|"
    r"TRIM|KIF|MAPK|DDX|WDR|LRRC|ANKRD|ADAM|CLDN|CDH|ERBB|BRCA|ESR|GATA|STAT|NOTCH|SMAD|IGFBP|"
    r"MIR|SNORD|KIAA|BCL|IDH|AKT|JAK|CASP|TNFRSF|NDUF[ABS]|ABC[A-G]|FOX[A-Q]|HOX[A-D]|CCN[A-E]|"
    r"ITG[AB]|PSM[A-D]|SERPIN[A-I]|S100A|CDKN)\d+[A-Z]?\d?|(SLC|COL|CYP|ALDH)\d+[A-Z]\d+|"
    r"FAM\d+[A-Z]\d?|C(\d+|X)ORF\d+|HLA-[A-Z]+\d?|MT-\w+|\w+RIK|TP53|EGFR|MYC|PTEN|[KNH]RAS|BRAF|"
    r"ACTB|GAPDH|MKI67|VIM|PGR|A1BG|A2M|TSPAN6|PIK3CA|VEGFA|EPCAM|PTPRC|CD[348][ABDE]|XIST|RB1",
    re.IGNORECASE,
)
_SAMPLE_ID = re.compile(
    r"(TCGA|TARGET|GTEX|CGGA|ACH|MB)[-._].+|GSM\d+.*|[SED]R[RXS]\d+.*|SAM[NED]\w*\d+|"
    r"(.+[_:-])?[ACGT]{12,}([-_.]\w+)?|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|"
    r"(?i:.+\.(bam|cel)(\.gz)?|[sp][_-]?\d+|(sample|patient|subject|cell|donor|case|tumou?r|"
    r"normal|control|ctrl|pt)[ _.-]?\w?\d.*|.+[_.-]rep\d+)"
)


def gene_likeness(ids: Sequence[str]) -> float:
    """From 1, if the ids are plainly genes, to -1, if they are plainly samples."""
    sample = [name[:80] for name in ids[:: len(ids) // 1000 + 1]]
    genes, symbols, samples = (
        sum(1 for name in sample if pattern.fullmatch(name)) / len(sample)
        for pattern in (_GENE_ID, _SYMBOL, _SAMPLE_ID)
    )
    return min(genes + 10 * symbols, 1) - samples
