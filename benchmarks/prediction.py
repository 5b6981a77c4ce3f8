"""Calls on patients that the model has not seen: python benchmarks/prediction.py"""

import logging
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
from common import parser_with_data, print_header, print_row, read_cohort
from sklearn.metrics import adjusted_rand_score

import subtyper

HELD_OUT = 0.25
BANDS = (0, 0.5, 0.7, 0.9, 0.97, 1)
OTHER_STUDIES = {
    "golub": ("golub_train", "golub_independent"),
    "breast": ("oslo2_breast", "tcga_brca_recount3", "tcga_brca_mixomics"),
}
HALVED = ("desouto_yeoh-2002-v2", "tcga_lgg_idh", "tcga_brca_jive", "tcga_pancan_11types")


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


def read_study(folder):
    adata = subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")
    classes, adata.obs = adata.obs["label"].astype(str), adata.obs[[]]
    return adata, classes


def distorted(adata, generator):
    """As on another platform: half of the genes, each shifted by a typical SD, on another scale."""
    adata = adata[:, generator.random(adata.n_vars) < 0.5].copy()
    logs = np.log2(np.maximum(adata.X, 1)) if np.nanmax(adata.X) > 100 else adata.X
    shifts = generator.normal(0, np.median(np.nanstd(logs, axis=0)), adata.n_vars)
    adata.X = 2 ** (logs * generator.uniform(0.8, 1.2, adata.n_vars) + shifts)
    return adata


def halves(data, name):
    adata, classes = read_study(data / "cohorts" / name)
    generator = np.random.default_rng(0)
    first = generator.random(adata.n_obs) < 0.5
    second = distorted(adata[~first], generator)
    return {"first": (adata[first].copy(), classes[first]), "second": (second, classes[~first])}


def across_studies(data):
    diseases = {
        folder.name: {study.name: read_study(study) for study in sorted(folder.iterdir())}
        for folder in sorted((data / "more" / "same-disease").iterdir())
    }
    for disease, names in OTHER_STUDIES.items():
        diseases[disease] = {name: read_study(data / "cohorts" / name) for name in names}
    diseases |= {f"{name}, halves": halves(data, name) for name in HALVED}
    columns = "Pairs", "Portable calls", "Panel genes", "Panel calls", "Shared subtypes"
    print_header("Across studies", "Disease", *columns, "Samples called", "ARI", "ARI alone")
    calibration = []
    for disease, studies in diseases.items():
        results = {name: subtyper.discover(adata) for name, (adata, _) in studies.items()}
        whole, by_panel = [], []
        for one, other in permutations(studies, 2):
            model, (adata, truth) = results[one].model, studies[other]
            names = studies[one][1].groupby(results[one].labels, observed=True)
            names = names.agg(lambda own: own.mode()[0])
            assay = adata[:, adata.var_names.isin(panel_genes(model))].copy()
            for shares, given in ((whole, adata), (by_panel, assay)):
                with suppress(subtyper.SubtyperError):
                    calls = subtyper.predict(model, given, portable=True)
                    named = calls["subtype"].astype(object).map(names).to_numpy()
                    shares.append(np.mean(named == truth.to_numpy()))
            # Where subtypes and classes are one to one, the class says whether a call is right.
            if names.is_unique and set(names) == set(truth):
                calls = subtyper.predict(model, adata, portable=True)
                right = calls["subtype"].astype(object).map(names).to_numpy() == truth.to_numpy()
                calibration.append(calls[["confidence"]].assign(right=right))
        sizes = [len(panel_genes(result.model)) for result in results.values()]
        print_row(
            disease,
            f"{len(whole)} of {len(studies) * (len(studies) - 1)}",
            f"{np.mean(whole):.3f}",
            ", ".join(map(str, sizes)),
            f"{np.mean(by_panel):.3f} ({len(by_panel)})" if by_panel else "",
            *shared_subtypes(results, {name: truth for name, (_, truth) in studies.items()}),
        )
    calls = pd.concat(calibration)
    bands = calls.groupby(pd.cut(calls["confidence"], BANDS), observed=True)
    print_header("Confidence of portable calls", "Band", "Calls", "Mean confidence", "Right")
    for band, own in bands:
        print_row(band, len(own), f"{own['confidence'].mean():.2f}", f"{own['right'].mean():.2f}")


def panel_genes(model):
    return model.panel.classifier.genes if model.panel else []


def shared_subtypes(results, classes):
    """Samples without a shared subtype count as one more group. Alone: each cohort's mean ARI."""
    try:
        comparison = subtyper.compare(results)
    except subtyper.SubtyperError:
        return "refused", "", "", ""
    shared = comparison.subtypes["shared_subtype"].cat.codes
    alone = [adjusted_rand_score(classes[n], each.labels.cat.codes) for n, each in results.items()]
    together = adjusted_rand_score(pd.concat(classes), shared)
    return (
        comparison.model.k,
        f"{(shared >= 0).mean():.0%}",
        f"{together:.2f}",
        f"{np.mean(alone):.2f}",
    )


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("--across", action="store_true", help="only the figures across studies")
    arguments = parser.parse_args()
    data = arguments.data
    logging.getLogger("subtyper").setLevel(logging.ERROR)
    across_studies(data)
    if arguments.across:
        return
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
