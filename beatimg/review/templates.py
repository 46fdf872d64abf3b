"""Templates: the families of like beats in a recording."""

import warnings

import numpy as np
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.exceptions import ConvergenceWarning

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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Equal beats give fewer clusters.
        means = KMeans(min(count, len(embeddings)), n_init=2, random_state=0).fit(fitted)
    joining = AgglomerativeClustering(None, linkage="complete", distance_threshold=near)
    found = joining.fit_predict(means.cluster_centers_)[means.predict(embeddings)]
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found].astype(np.int32)


def distances(embeddings: np.ndarray) -> np.ndarray:
    """(n,) how far each beat is from the median of them all."""
    away = embeddings - np.median(embeddings[:: 1 + len(embeddings) // 500], 0)
    return np.sqrt(np.einsum("nd,nd->n", away, away))
