"""The K that are tried: those asked for, and more where a preview shows more groups.

The preview is part of the embedding, so that every job that shares the fits knows the whole grid.
"""

from dataclasses import replace

import numpy as np

from subtyper.cluster import cut_tree, linkage_tree
from subtyper.cluster.spectral import eigengaps
from subtyper.config.settings import Settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.errors import SubtyperError
from subtyper.preprocess.embedding import Embedding, VariableGenes, embed
from subtyper.search.partitions import separation


def grid(embedding: Embedding, settings: Settings) -> list[int]:
    """The K that are fitted."""
    ks = settings.k
    if settings.grow_k and embedding.most_groups:
        ks = [
            *ks,
            *range(
                ks[-1] + 1,
                min(embedding.most_groups + THRESHOLDS.spare_ks, THRESHOLDS.grown_largest_k) + 1,
            ),
        ]
    return usable_ks(ks, len(embedding.independent) + int(embedding.outlier.sum()))


def usable_ks(asked: list[int], n_samples: int) -> list[int]:
    """The K of the rising grid `asked` that are fitted. 1 always is, as the reference."""
    splits = [k for k in asked if k > 1]
    first = splits[0] if splits else 1
    if n_samples < (needed := THRESHOLDS.fewest_per_subtype * first):
        raise SubtyperError(
            f"{n_samples} samples are too few for K = {first}, which needs at least {needed}. Add "
            "samples or lower `k`; if the table has many more samples, set `read.orientation`."
        )
    most = n_samples // THRESHOLDS.samples_per_subtype
    return [1, *splits[:1], *(k for k in splits[1:] if k <= most)]


def fixed_k(settings: Settings) -> int | None:
    """The K that the user fixed, by naming it or by a grid of one."""
    grid_of_one = len(settings.k) == 1 and settings.fit.height is None
    return settings.selection.k or (settings.k[0] if grid_of_one else None)


def embed_for_grid(genes: VariableGenes, settings: Settings) -> Embedding:
    """The embedding, with its `most_groups` and as many components as they need."""
    wide = embed(genes, settings, THRESHOLDS.grown_largest_k + THRESHOLDS.spare_components)
    groups = _most_groups([view[: THRESHOLDS.preview_samples] for view in wide.views])
    if settings.embedding.components == "auto":
        wide = wide.leading(max(THRESHOLDS.components, groups + THRESHOLDS.spare_components))
    return replace(wide, most_groups=groups)


def _most_groups(views: list[np.ndarray]) -> int:
    """The K near or beyond the edge that the graph or a tree shows clearly; else 0."""
    points, edge = views[0], THRESHOLDS.default_largest_k
    most = min(THRESHOLDS.grown_largest_k, len(points) // THRESHOLDS.samples_per_subtype)
    if most <= edge:
        return 0
    gaps = eigengaps(
        [view[:, : 2 * THRESHOLDS.components] for view in views], list(range(2, most + 1))
    )
    shown = [max(gaps, key=gaps.__getitem__)]
    # Factors that are stronger than the groups hide them from the graph, until they are levelled.
    spreads = points.std(axis=0)
    tree = linkage_tree(points / np.maximum(spreads, spreads[: edge - 1].min()), "ward")
    heights, ks = tree[::-1, 2] + 1e-30, np.arange(edge - 1, most + 1)
    for k in ks[
        np.argsort(heights[ks - 1] / heights[ks - 2], kind="stable")[: THRESHOLDS.preview_cuts]
    ].tolist():
        leading, cut = points[:, : k + THRESHOLDS.spare_components], cut_tree(tree, k)
        left = np.linalg.qr(leading - leading.mean(axis=0))[0] * np.sqrt(len(points))
        # Many small clusters can always be made to look separated.
        large = np.median(np.bincount(cut)) >= 2 * THRESHOLDS.samples_per_subtype
        if large and separation(left, cut[None], k)[0] >= THRESHOLDS.separated_from - 1:
            shown.append(k)
    return max(shown) if max(shown) >= edge - 1 else 0
