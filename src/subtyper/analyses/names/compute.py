"""The groups that names and merges were made for, beside this run's."""

import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.editing.earlier import Change
from subtyper.phrases import counted, first_few
from subtyper.subtyping import Subtyping


def analyse(subtyping: Subtyping) -> Findings:
    changes = subtyping.editing.changes
    rows = [(each.edit.label, id_, n) for each in changes for id_, n in each.counts.items()]
    tables = {"subtype_changes.tsv": pd.DataFrame(rows, columns=["earlier", "subtype_id", "n"])}
    if not changes:
        return Findings(tables=tables)
    are_applied = changes[0].edit in subtyping.editing.applied
    warning = (
        "The subtypes have changed since they were named or merged. "
        + " ".join(map(_side_by_side, changes))
        + (
            " Check that these names and merges still fit."
            if are_applied
            else " So these names and merges were not applied. Look at the new groups, and paste "
            'the lines under "Your names" in the report into your config.'
        )
    )
    return Findings(tables=tables, first_warnings=[warning])


def _side_by_side(change: Change) -> str:
    counts = sorted(change.counts.items(), key=lambda pair: -pair[1])
    places = [f"{n:,} in {id_}" for id_, n in counts if n]
    if absent := change.n_earlier - sum(change.counts.values()):
        places.append(f"{absent:,} not in this run")
    what = "example" if change.is_of_examples else "sample"
    joined = f", and {change.n_joined:,} of other groups joined {' + '.join(change.edit.ids)}"
    return (
        f"{change.edit.label} had {counted(change.n_earlier, what)}: now {first_few(places, 4)}"
        f"{joined if change.n_joined else ''}."
    )
