"""The clustering engine: arrays in, arrays out.

`fit`, `Fit` and `Mixture` are public. The other names serve the rest of the package and may change.
"""

from subtyper.cluster.distances import DISTANCES as DISTANCES
from subtyper.cluster.fitting import fit
from subtyper.cluster.fitting import fit_grid as fit_grid
from subtyper.cluster.fitting import fit_subsamples as fit_subsamples
from subtyper.cluster.hierarchical import cut_tree as cut_tree
from subtyper.cluster.hierarchical import linkage_tree as linkage_tree
from subtyper.cluster.mixture import Fit, Mixture
from subtyper.cluster.models import CENTROID_MODELS as CENTROID_MODELS
from subtyper.cluster.models import E_STEPS as E_STEPS
from subtyper.cluster.models import LINKAGES as LINKAGES
from subtyper.cluster.models import MODELS as MODELS
from subtyper.cluster.models import STARTS as STARTS
from subtyper.cluster.scoring import score_partitions as score_partitions
from subtyper.cluster.scoring import subsample_mixtures as subsample_mixtures

__all__ = ["Fit", "Mixture", "fit"]
