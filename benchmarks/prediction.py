"""Calls on patients that the model has not seen: python benchmarks/prediction.py"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import parser_with_data, print_header, print_row, read_cohort

import subtyper

HELD_OUT = 0.25


def leukaemia(data):
    (train, known), (later, truth) = (
        read_cohort(data, f"golub_{name}") for name in ("train", "independent")
    )
    result = subtyper.discover(train)
    diseases = pd.Series([name[:3] for name in known])
    names = diseases.groupby(result.labels.to_numpy()).agg(lambda own: own.mode()[0])
    print_header("Golub's independent patients, as ALL or AML", "Genes given", "Right")
    for share in (1, 0.6):
        given = np.random.default_rng(0).random(later.n_vars) < share
        calls = subtyper.predict(result.model, later[:, given].copy())
        right = names[calls["subtype"]].to_numpy() == [name[:3] for name in truth]
        print_row(f"{share:.0%}", f"{right.sum()} of {len(right)}")


def without_type(data, left_out):
    """The shares flagged: of the type left out, and of held-out samples of the others."""
    adata, types = read_cohort(data, "tcga_pancan_11types")
    unknown = types == left_out
    held = ~unknown & (np.random.default_rng(0).random(len(types)) < HELD_OUT)
    model = subtyper.discover(adata[~unknown & ~held].copy()).model
    flagged = subtyper.predict(model, adata)["outlier"]
    return flagged[unknown].mean(), flagged[held].mean()


def main():
    data = parser_with_data(__doc__).parse_args().data
    leukaemia(data)
    types = sorted(set(read_cohort(data, "tcga_pancan_11types")[1]))
    with ProcessPoolExecutor() as pool:
        shares = pd.DataFrame(pool.map(partial(without_type, data), types), types)
    shares.loc["Mean"] = shares.mean()
    print_header("Flagged as fitting no subtype", "Type left out", *shares.index)
    for title, column in zip(("Its samples", "Held-out others"), shares, strict=True):
        print_row(title, *(f"{share:.0%}" for share in shares[column]))


if __name__ == "__main__":
    main()
