"""What the name of a column or a row says about its content."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto

from subtyper.phrases import NAMED_AT_MOST, first_few


class Role(Enum):
    """What a column (or, in a transposed table, a row) holds, if not expression."""

    SYMBOL = auto()
    GENE_ID = auto()
    SAMPLE_ID = auto()
    PATIENT_ID = auto()
    ID = auto()
    DESCRIPTION = auto()
    GENE_FACT = auto()
    SAMPLE_FACT = auto()
    STATISTIC = auto()


ID_ROLES = (Role.SYMBOL, Role.GENE_ID, Role.SAMPLE_ID, Role.PATIENT_ID, Role.ID)

# Matched against key(name). No gene symbol (GC, MAX, SET) may have a role, since the columns of
# a table may be genes.
_GENES = ("IDS", "Ids")
_ID = "(ids?|identifier|names?|number|no|barcode|accession)"
_ROLES = {
    Role.SYMBOL: (
        "(hugo|hgnc|mgi|official|approved|associated|external)?(gene)?symbols?|hugo|hgnc|ilmngene|"
        "(external|associated)?genenames?|featurename|geneshortname|prgenesymbol|genesym"
    ),
    Role.GENE_ID: (
        f"(ensembl|ensg|entrez|ncbi|refseq|unigene|genbank|hgnc|pr)(gene|transcript)?{_ID}?|"
        "(gene|transcript|tx|probe|probeset|feature|mirna|clone|isoform|locus|reporter)s?"
        f"(stable|accession)?{_ID}?(version)?|(target|tracking|phenotype|arrayaddress|spot)id|"
        "idref|y?orf|uniqid|cloid|clid|locustag|locuslink|gbacc|transcriptclusterid|"
        "(hybridization|compositeelement|reporter)ref|ensemblgeneidversion|"
        "(protein|olink|uniprot)(ids?|accession)|uniprot|proteingroups?"
    ),
    Role.SAMPLE_ID: (
        f"(bcr|icgc|tumou?r)?(samples?|specimen|aliquot|library|cellline)(submitter)?{_ID}?|"
        f"(cell|array|run|geo|model|depmap){_ID}|barcodes?|sampid|gsm|run|sourcename"
    ),
    Role.PATIENT_ID: (
        f"(bcr)?(patient|subject|participant|donor|individual)s?{_ID}?|(cases)?submitterid|"
        f"case(submitter)?{_ID}|subjid"
    ),
    Role.ID: f"{_ID}|accessionnumber|index|rownames?|rowid|uid|unnamed0|indexlevel0",
    Role.DESCRIPTION: (
        r"\w*description\w*|(gene)?desc|(gene|prgene)title|fullname|definition|annotation"
    ),
    Role.GENE_FACT: (
        "(gene|tx|transcript|exon|exonic|effective|eff|feature)?(length|width)(bp|kb)?|"
        "(gene|tx|transcript)?(chr|chrom|chromosome|start|end|stop|strand)(name|pos|position)?|"
        "(genomic|cgi)?coordinates?|mapinfo|positiontotss|"
        "seqnames?|cytoband|(gene|transcript)(bio)?type|biotype|[a-z]*gccontent|(percent|pct)gc|"
        "gid|aid|[ge]weight|[ge]order|taxid|copies|codeclass|numberpsm|maxpepprob|"
        "referenceintensity"
    ),
    Role.SAMPLE_FACT: (
        "(class|label|target|group|batch|cluster|subtype|type|condition|diagnosis|outcome|status|"
        "response|treatment|replicate|phenotype|tissue|stage|grade|sex|gender|age|event|time|"
        "survival|purity)(label|id|atdiagnosis)?|labels|classes|"
        "(os|pfs|pfi|dfs|rfs|dss|survival|vital)(time|event|status|months|days)"
    ),
    Role.STATISTIC: (
        "(grand|row|column|col)?(totals?|sums?|means?)|average|median|variance|stdev|basemean|"
        "log2?(fc|foldchange)|foldchange|lfcse|logcpm|aveexpr|(adj)?[pq]val(ue)?|padj|fdr"
    ),
}
_ROLE = re.compile("|".join(f"(?P<{role.name}>{pattern})" for role, pattern in _ROLES.items()))
_COUNTER_SUMMARY = (
    "_{0,2}(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|"
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+"
)
SUMMARY = re.compile(f"{_COUNTER_SUMMARY}|(?i:(grand )?totals?|sum|mean|average|median|stdd?ev):?")
# What a test reports, alone or with the name of a contrast or a sample: `T_vs_N.log2FC`.
_APART = r"(?i)(?:^|[\W_])(?:{})(?:$|[\W_])"
P_VALUE = re.compile(
    _APART.format(r"(adj\W?)?[pq][\W_]?val(ue)?s?|p[\W_]?adj(ust(ed)?)?|fdr|^(p|svalue|ppde)$")
)
FOLD_CHANGE = re.compile(_APART.format(r"(log2?[\W_]?)?fold[\W_]?changes?|log2?[\W_]?fc|^l?fc$"))
_OTHER_STATISTIC = re.compile(
    _APART.format(
        r"stat(istic)?|(base)?mean|ave?g?|var|se|lfcse|sigma|pct|ci|scores?|[tfz]value|"
        r"^([tbfz]|lr|df|n?es|size|theta|prob|log2err)$"
    )
)


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def role_of(name: str) -> Role | None:
    """The role that a name is known to have."""
    found = _ROLE.fullmatch(key(name)) if len(name) < 80 and name not in _GENES else None
    return Role[found.lastgroup] if found and found.lastgroup else None


def are_statistics(names: Sequence[str]) -> bool:
    """Whether the numeric columns of a table are the results of a test, and no samples."""
    tested = [name for name in names if P_VALUE.search(name)]
    changes = [name for name in names if FOLD_CHANGE.search(name)]
    rest = {*names} - {*tested, *changes}
    rest = {name for name in rest if not role_of(name) and not _OTHER_STATISTIC.search(name)}
    if tested and changes:
        return len(rest) <= 2  # the levels of the two groups
    named = any(map(role_of, tested + changes))
    return named and not rest and len(set(names)) == len(names) > 1


def shape(name: str) -> str:
    """A name with each run of digits as 0, which the names of one series share."""
    return re.sub(r"\d+", "0", name)


def made_unique(names: Iterable[str]) -> list[str]:
    """The names, with `.1`, `.2` after repeats."""
    names = list(names)
    taken, repeats, unique = set(names), dict[str, int](), []
    for name in names:
        new = name
        while name in repeats and new in taken:
            repeats[name] += 1
            new = f"{name}.{repeats[name]}"
        repeats.setdefault(name, 0)
        taken.add(new)
        unique.append(new)
    return unique


def quoted(name: object) -> str:
    """A cell or a name for a message, cut if it is long."""
    text = str(name)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[object], most: int = NAMED_AT_MOST) -> str:
    """The first few names, for a message."""
    return first_few(names, most, quoted)
