"""What gene ids look like. Imports nothing heavy, so that the command can use it."""

import re
from collections.abc import Collection, Sequence

NO_ID = ["", "?", "---"]
"""What annotation files write for a row that belongs to no gene."""

_ENSEMBL = r"ENS[A-Z]*\d{6,}"
_VERSION = r"\.\d+(?:_\d+)?"  # GENCODE's lift-over to GRCh37 adds the _5 of .17_5
_PROBE = r".+_(?:at|st)|ILMN_\d+|A_\d+_P\d+|cg\d{8}"
_VERSIONED = re.compile(rf"^({_ENSEMBL}){_VERSION}")
_CODE = rf"{_ENSEMBL}(?:{_VERSION})?"
_WITH_SYMBOL = re.compile(
    rf"([^|? ]+)(?:\|\d+\w*|[|_]{_CODE}| \((?:\d+|{_CODE})\))|"
    rf"{_CODE}[|_](?!PAR_Y|\d+(?:_PAR_Y)?$)(.+)"
)
_GENE_CODE = re.compile(rf"(?:^|[|_(])({_ENSEMBL})|^(\d+)(?:\.0)?$|\|(\d+)$| \((\d+)\)$")
_PLACEHOLDER = re.compile(r"(?:LOC|LINC|FLJ|KIAA|FAM|MGC|C[\dXY]+orf)\d.*|.+-(?:AS|IT)\d*|.+\.\d+")
_OPAQUE = re.compile(
    rf"\d+|{_PROBE}|{_ENSEMBL}.*|(?:[NX][MR]_|GENE|IMAGE:?|[A-Z]{{1,2}})\d{{5,}}.*"
)
_SPIKE_IN = re.compile(
    r"ERCC[-_.]?\d{5}|SIRV\d+|AFFX-(?:r2-.+|(?:Bio[BCD]n?|(?:Cre|Dap|Lys|Phe|Thr|Trpn)X)-.+)",
    re.IGNORECASE,
)
_UNNAMED = re.compile(
    r"(?!KIAA|MIR|LINC)\S*\d{4}\S*|(?:RP\d+|CT[A-D]|XXbac)-\S+|Gm\d+|Hs\.\d+|\?\|.*|AFFX-.+"
)
_GENE_ID = re.compile(
    rf"{_ENSEMBL}.*|{_PROBE}|AFFX-.+|[NX][MR]_\d+.*|MIMAT\d+|"
    r"[a-z]{3}-(mi[rR]|let)-.+|FBgn\d+|WBGene\d+|AT[1-5CM]G\d{5}.*|Y[A-P][LR]\d{3}[WC].*|"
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
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
_DATE = re.compile(
    rf"\d\d?[-/. ]+{_MONTH}([-/. ]+\d{{2,4}})?|(feb|mar|mrz|apr|sep|o[ck]t|nov|de[cz])[-/ ]\d\d|"
    r"\d{4}-\d\d-\d\d([ T][\d:]+)?|\d\d?[/.]\d\d?[/.]\d{2,4}|\d[.,]\d+E\+\d\d",
    re.IGNORECASE,
)
_DATE_SERIAL = re.compile(r"(3[6-9]|4\d)\d{3}")  # the days from 1998 to 2036


def unversioned(name: str) -> str:
    """ENSG00000141510.17 becomes ENSG00000141510. Other ids keep their dots."""
    return _VERSIONED.sub(r"\1", name)


def match_key(name: str) -> str:
    """A name without its case, its Ensembl version, or the .0 of an id that was once a float."""
    name = unversioned(name.strip().upper())
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def carried_symbol(name: str) -> str:
    """The symbol in TP53|7157, TP53 (7157) or ENSG00000141510_TP53; else empty."""
    found = None if name.isalnum() else _WITH_SYMBOL.fullmatch(name)
    return found[1] or found[2] if found else ""


def gene_code(name: str) -> str:
    """The Ensembl id, without version, or the number that a name is or carries; else empty."""
    if name.isalnum() and not name.startswith("ENS"):  # most names, and several times faster
        return name if name.isdecimal() else ""
    found = _GENE_CODE.search(name)
    return found[found.lastindex or 0] if found else ""


def is_other_species(code: str) -> bool:
    """Whether an Ensembl id has a species in its prefix, as ENSMUSG has and ENSG has not."""
    return bool(re.match(r"ENS[A-Z]{3}", code))


def is_y_copy(name: str) -> bool:
    """GENCODE lists a pseudoautosomal gene twice, and aligners leave the Y copy empty."""
    return name.endswith("_PAR_Y")


def is_opaque(name: str) -> bool:
    """Whether an id tells a reader nothing: a number, an accession or a probe."""
    return bool(_OPAQUE.fullmatch(name))


def is_placeholder(symbol: str) -> bool:
    """Whether a symbol is of the kind that a gene has until its function is known."""
    return bool(_PLACEHOLDER.fullmatch(symbol))


def is_spike_in(name: str) -> bool:
    """Whether a row is RNA that the laboratory added: ERCC's, Lexogen's or Affymetrix's."""
    return bool(_SPIKE_IN.fullmatch(name))


def is_unnamed(name: str) -> bool:
    """Whether a name is only a number in some catalogue: of loci, clones, probes or spike-ins."""
    return any(pattern.fullmatch(name) for pattern in (_OPAQUE, _UNNAMED, _SPIKE_IN, _DATE))


def are_numbers(names: Collection[str]) -> bool:
    """Whether most are bare numbers: Entrez ids, probes or row numbers."""
    return 2 * sum(map(str.isdigit, names)) > len(names)


def gene_share(names: Sequence[str]) -> float:
    """From 0 to 1: how plainly these are gene ids or symbols."""
    ids, symbols = (sum(map(bool, map(p.fullmatch, names))) for p in (_GENE_ID, _SYMBOL))
    return min((ids + 10 * symbols) / len(names), 1)


def spreadsheet_dates(names: Sequence[str]) -> list[str]:
    """The names that a spreadsheet made of symbols such as MARCH1."""
    dates = [name for name in names if _DATE.fullmatch(name)]
    numbers = [name for name in names if name.isdigit()]
    are_days = len(numbers) < len(names) / 4 and all(map(_DATE_SERIAL.fullmatch, numbers))
    return dates + numbers if are_days else dates
