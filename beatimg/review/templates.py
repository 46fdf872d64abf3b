"""Templates: the families of like beats in a recording."""

import warnings

import numpy as np
from scipy.cluster import hierarchy, vq

_MOST_A_CLASS, _MOST_FITTED = 10, 3000
_FAR_SHARE = 0.5
_ONE_FAMILY = 0.35  # Clusters whose centres all lie this near are one template.


def find_templates(embeddings: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(n,) template numbers from 0 for beats at `embeddings` (n, d). A template holds one class."""
    templates, used = np.zeros(len(labels), np.int32), 0
    names, sizes = np.unique(labels, return_counts=True)
    for name in names[np.argsort(-sizes, kind="stable")]:
        rows = np.flatnonzero(labels == name)
        # One cluster up to 26 beats, three for 100, and seven for 1,000.
        count = int(np.clip(np.log2(len(rows)) - 3, 1, _MOST_A_CLASS) + 0.25)
        found = clusters(embeddings[rows], count, _ONE_FAMILY)
        templates[rows], used = found + used, used + found.max() + 1
    return templates


def clusters(embeddings: np.ndarray, count: int, near: float = 0.0) -> np.ndarray:
    """(n,) numbers of up to `count` clusters by k-means, joined if `near`. The largest is 0."""
    if min(count, len(embeddings)) < 2:
        return np.zeros(len(embeddings), np.int32)
    fitted = embeddings
    if len(embeddings) > _MOST_FITTED:
        # An even sample would miss a rare shape, so far beats are taken more often.
        far = np.square(distances(embeddings), dtype=np.float64) + 1e-12
        probabilities = _FAR_SHARE * far / far.sum() + (1 - _FAR_SHARE) / len(far)
        fitted = embeddings[
            np.random.default_rng(0).choice(len(far), _MOST_FITTED, p=probabilities)
        ]
    centres = min((_k_means(fitted, count, seed) for seed in (0, 1)), key=lambda x: x[0])[1]
    groups = np.zeros(1, int)
    if len(centres) > 1:
        groups = hierarchy.fcluster(hierarchy.linkage(centres, "complete"), near, "distance") - 1
    found = groups[vq.vq(embeddings, centres, check_finite=False)[0]]
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found].astype(np.int32)


def _k_means(points: np.ndarray, count: int, seed: int) -> tuple[float, np.ndarray]:
    """The sum of the squared distances, and the centres that have any point."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Equal beats give fewer clusters.
        centres, found = vq.kmeans2(points, min(count, len(points)), 15, minit="++", seed=seed)
    return float(np.square(points - centres[found]).sum()), centres[np.unique(found)]


def distances(embeddings: np.ndarray) -> np.ndarray:
    """(n,) how far each beat is from the median of them all."""
    away = embeddings - np.median(embeddings[:: 1 + len(embeddings) // 500], 0)
    return np.sqrt(np.einsum("nd,nd->n", away, away))
