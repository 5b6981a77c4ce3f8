"""Calls on patients that the model has not seen: python benchmarks/prediction.py [PART ...]"""

import logging
import warnings
from contextlib import suppress
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
from anndata import AnnData
from common import benchmark_cohorts, parser_with_data, print_header, print_row, read_cohort
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score, balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import subtyper
from subtyper.classify.supervised import patient_folds

HELD_OUT = 0.25
BANDS = (0, 0.5, 0.7, 0.9, 0.97, 1)
OTHER_STUDIES = {
    "golub": ("golub_train", "golub_independent"),
    "breast": ("oslo2_breast", "tcga_brca_recount3"),
}
HALVED = (
    "cohorts/tcga_lgg_idh",
    "cohorts/tcga_brca_jive",
    "cohorts/tcga_pancan_11types",
    "more/cohorts/tcga_kidney",
    "more/cohorts/gtex_26_tissues",
)


def published_classes(data):
    """Cross-validation by `train`, beside scikit-learn on the same values and the same folds."""
    rows = {}
    for name in benchmark_cohorts(data).index:
        adata, classes = read_cohort(data, name)
        classes = pd.Series(classes, adata.obs_names).replace("nan", None)
        trained = subtyper.train(adata, classes, {"preprocess": {"keep_normals": True}})
        cohort, partition = trained.subtyping.cohort, trained.subtyping.partition
        values, labels = np.asarray(cohort.adata.X, float), partition.labels
        steps = VarianceThreshold(1e-8), SelectKBest(k=500), StandardScaler(), LogisticRegression()
        folds = PredefinedSplit(patient_folds(cohort, labels, seed=0))
        with warnings.catch_warnings(action="ignore"):  # of cohorts with under 500 genes
            theirs = cross_val_predict(make_pipeline(*steps), values, labels, cv=folds)
        both = partition.probabilities.argmax(axis=1), theirs
        rows[name] = [np.mean(calls == labels) for calls in both]
        rows[name] += [balanced_accuracy_score(labels, calls) for calls in both]
    table = pd.DataFrame(rows).T
    columns = "Right", "Mean recall", "Cohorts where it is ahead"
    print_header(f"Published classes of {len(table)} cohorts", "Classifier", *columns)
    for at, title in enumerate(("`subtyper.train`", "scikit-learn")):
        ahead = (table[at] > table[1 - at]).sum()
        print_row(title, f"{table[at].mean():.3f}", f"{table[at + 2].mean():.3f}", ahead)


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


def new_types(data):
    types = sorted(set(read_cohort(data, "tcga_pancan_11types")[1]))
    shares = pd.DataFrame([without_type(data, left_out) for left_out in types], types)
    shares.loc["Mean"] = shares.mean()
    print_header("Flagged as fitting no subtype", "Type left out", *shares.index)
    for title, column in zip(("Its samples", "Held-out others"), shares, strict=True):
        print_row(title, *(f"{share:.0%}" for share in shares[column]))


def other_tissues(data):
    """A glioma model's portable calls of colon tumours, and of gliomas that it has not seen."""
    gliomas = read_cohort(data, "tcga_lgg_idh")[0]
    model, flagged = subtyper.discover(gliomas).model, {}
    for name in ("cptac_colon", "tcga_crc_cms_counts", "tcga_brca_recount3"):
        calls = subtyper.predict(model, read_cohort(data, name)[0], portable=True)
        flagged[name] = calls["outlier"] | calls["subtype"].isna()
    folds, parts = np.random.default_rng(0).permutation(gliomas.n_obs) % 3, []
    for fold in range(3):
        model = subtyper.discover(gliomas[folds != fold].copy()).model
        parts.append(subtyper.predict(model, gliomas[folds == fold].copy(), portable=True))
    flagged["held-out gliomas"] = pd.concat(parts)["outlier"]
    print_header("Portable calls by the glioma model", "Samples", "Not flagged")
    for name, each in flagged.items():
        print_row(name, f"{(~each).sum()} of {len(each)}")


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
    adata, classes = read_study(data / name)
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
    diseases |= {f"{name.split('/')[-1]}, halves": halves(data, name) for name in HALVED}
    found = {
        disease: {name: subtyper.discover(adata) for name, (adata, _) in studies.items()}
        for disease, studies in diseases.items()
    }
    columns = (
        "Subtypes",
        "Pairs called",
        "Right",
        "Best possible",
        "Flagged",
        "Trained on the classes",
    )
    print_header("Portable calls", "Disease", *columns, "Panel genes", "Right by the panel (pairs)")
    calls = pd.concat([portable_calls(name, diseases[name], found[name]) for name in diseases])
    bands = calls.groupby(pd.cut(calls["confidence"], BANDS), observed=True)
    print_header("Confidence of portable calls", "Band", "Calls", "Mean confidence", "Right")
    for band, own in bands:
        print_row(band, len(own), f"{own['confidence'].mean():.2f}", f"{own['right'].mean():.2f}")
    print_header("Compared cohorts", "Disease", "Shared subtypes", "Samples called", "ARI", "Alone")
    for disease, studies in diseases.items():
        classes = {name: truth for name, (_, truth) in studies.items()}
        print_row(disease, *shared_subtypes(found[disease], classes))
    unrelated(diseases, found)


def portable_calls(disease, studies, results):
    """Prints a row, and returns the calls of classifiers that were trained on the classes."""
    whole, by_panel, possible, supervised, flagged = [], [], [], [], []
    trained = {name: subtyper.train(*study).model for name, study in studies.items()}
    for one, other in permutations(studies, 2):
        result, classes, (adata, truth) = results[one], studies[one][1], studies[other]
        names = classes.groupby(result.labels, observed=True).agg(lambda own: own.mode()[0])
        trials = [(whole, adata)] + (
            [(by_panel, assay(result.model, adata))] if result.k > 1 else []
        )
        for shares, given in trials:
            with suppress(subtyper.SubtyperError):
                calls = subtyper.predict(result.model, given, portable=True)
                named = calls["subtype"].astype(object).map(names).to_numpy()
                shares.append(np.mean(named == truth.to_numpy()))
                flagged += [calls["outlier"].mean()] * (shares is whole)
        possible.append(truth.isin(names).mean())
        calls = subtyper.predict(trained[one], adata, portable=True)
        supervised.append(calls.assign(right=calls["subtype"].astype(object) == truth.to_numpy()))
    print_row(
        disease,
        ", ".join(str(result.k) for result in results.values()),
        f"{len(whole)} of {len(possible)}",
        f"{np.mean(whole):.2f}",
        f"{np.mean(possible):.2f}",
        f"{np.mean(flagged):.0%}",
        f"{np.mean([calls['right'].mean() for calls in supervised]):.3f}",
        ", ".join(str(len(r.model.panel_tables()["panel.tsv"])) for r in results.values()),
        f"{np.mean(by_panel):.2f} ({len(by_panel)})" if by_panel else "",
    )
    return pd.concat([calls[["confidence", "right"]] for calls in supervised])


def unrelated(diseases, found):
    """Each study against another of its disease with shuffled ids, and against other diseases."""
    shuffled = []
    for disease, studies in diseases.items():
        adata = next(iter(studies.values()))[0].copy()
        adata.var = adata.var.iloc[np.random.default_rng(0).permutation(adata.n_vars)]
        shuffled.append((subtyper.discover(adata), list(found[disease].values())[1]))
    apart = ("aml", "colorectal_cms", "breast", "tcga_lgg_idh, halves", "tcga_kidney, halves")
    others = [
        pair
        for one, other in combinations(apart, 2)
        for pair in product(found[one].values(), found[other].values())
    ]
    print_header("Unrelated cohorts", "Pairs", "Compared", "Sharing a subtype", "Without a warning")
    for title, pairs in (("Shuffled gene ids", shuffled), ("Different diseases", others)):
        compared = []
        for one, other in pairs:
            with suppress(subtyper.SubtyperError):
                compared.append(subtyper.compare({"one": one, "other": other}))
        sharing = [each for each in compared if each.model.k]
        unwarned = sum("faint" not in " ".join(each.warnings) for each in sharing)
        print_row(title, len(compared), len(sharing), unwarned)


def assay(model, adata):
    """The cohort's values of the panel's genes, whatever its kind of id."""
    panel = model.panel.classifier
    values = model.values_in(adata, panel.genes, panel.symbols)[0].collect()
    return AnnData(values, adata.obs, pd.DataFrame(index=panel.genes))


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


PARTS = {
    "classes": published_classes,
    "golub": leukaemia,
    "types": new_types,
    "tissues": other_tissues,
    "across": across_studies,
}


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default all")
    arguments = parser.parse_args()
    logging.getLogger("subtyper").setLevel(logging.ERROR)
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.data)


if __name__ == "__main__":
    main()
