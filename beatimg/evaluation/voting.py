"""One prediction for a recording that has one label, from those of its windows or beats."""

import numpy as np

from beatimg.segments.table import Segments


def vote(segments: Segments, probabilities: np.ndarray) -> tuple[Segments, np.ndarray]:
    """One row for each recording that is labelled as a whole. Other rows stay as they are.

    Its probabilities are the classes' shares of the votes. The mean probability counts as half a
    vote more, which breaks a tie and cannot turn a majority.
    """
    whole = segments.of_track("whole")
    if not whole.any():
        return segments, probabilities
    groups = np.where(whole, -1 - segments.track, np.arange(len(segments)))
    _, first, group, count = np.unique(groups, True, True, True)
    votes, mean = np.zeros((2, len(first), probabilities.shape[1]))
    np.add.at(votes, (group, probabilities.argmax(1)), 1)
    np.add.at(mean, group, probabilities / count[group, None])
    shares = np.where(count[:, None] > 1, (votes + mean / 2) / (count[:, None] + 0.5), mean)
    order = np.argsort(first)
    return segments[first[order]], shares[order].astype(probabilities.dtype)
