import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list
from sklearn.metrics import adjusted_rand_score

from subtyper.analyses.clustergram.compute import cluster_genes


def test_planted_modules_are_found_whatever_each_genes_level_and_spread():
    rng = np.random.default_rng(0)
    codes, planted = np.repeat([0, 1, 2], 15), rng.integers(3, size=60)
    pattern = 3 * (planted[:, None] == codes) + rng.normal(size=(60, 45))
    values = pattern * rng.uniform(0.2, 5, (60, 1)) + rng.uniform(0, 12, (60, 1))
    symbols = pd.Series("", [f"g{number}" for number in range(60)])
    gram = cluster_genes(values, symbols, pd.Categorical.from_codes(codes, ["S1", "S2", "S3"]), 3)
    genes, modules = gram.genes, gram.modules.set_index("module")
    assert adjusted_rand_score(genes["module"], planted) == 1
    assert list(genes["module"][leaves_list(gram.gene_tree)].unique()) == ["M1", "M2", "M3"]
    highest = modules.filter(like="mean_").idxmax(axis=1)
    assert list(genes["module"].map(highest)) == [f"mean_S{code + 1}" for code in planted]
    mean = gram.values[genes["module"] == genes["module"][0]].mean(axis=0)
    np.testing.assert_allclose(genes["correlation"][0], np.corrcoef(values[0], mean)[0, 1])
