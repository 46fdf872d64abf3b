"""Choosing the beats whose answers are expected to settle most labels."""

import numpy as np
from scipy.special import ndtr

from beatimg.review.spreading import BEAT_VARIANCE, Belief, narrowing

# The gain is summed over a sample of the doubtful beats, and the first of them may be asked.
_SAMPLED, _CANDIDATES = 600, 120
_SOFTNESS = 0.3  # With it, a label that gets surer counts a little, and not only one that changes.
_ASKED_WEIGHT = 4.0  # Of correcting the asked beat itself, which is the one gain that is certain.
_LOGISTIC_VARIANCE = 3.0
_MOST_COMPARED = 40


def choose_questions(belief: Belief, count: int, free: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Up to `count` rows, unlike each other and the best first.

    `free` (n,) are the beats that an answer may change, and `asked` those that may be asked about.
    """
    mean, rows = belief.mean, np.arange(len(free))
    best = mean.argmax(1)
    rival = np.where(np.arange(mean.shape[1]) == best[:, None], -np.inf, mean).argmax(1)
    margin, variance = mean[rows, best] - mean[rows, rival], belief.variance + BEAT_VARIANCE
    doubt = ndtr(-margin / np.sqrt(2 * variance + _LOGISTIC_VARIANCE)) + 1e-9

    # Priority sampling. Its seed follows the belief, so the same answers give the same question.
    luck = np.random.default_rng(int(free.sum())).random(len(free))
    order = np.argsort(luck / doubt)
    order = order[free[order]]
    sample, queue = order[:_SAMPLED], order[asked[order]]
    limit = (luck / doubt)[order[_SAMPLED]] if len(order) > _SAMPLED else np.inf
    stands_for = 1 / np.minimum(1, limit * doubt[sample])
    candidates = queue[:_CANDIDATES]
    if not len(candidates):
        return candidates

    probabilities, shifts = belief.outcomes(candidates)
    pushes = (shifts[..., best[sample]] - shifts[..., rival[sample]]).astype(np.float32)
    slope = 0.5 / np.sqrt(1 + variance[sample] * np.pi / 4)
    direct = _ASKED_WEIGHT * (1 - probabilities[np.arange(len(candidates)), best[candidates]])
    shared, among = (belief.covariance(candidates, others) for others in (sample, candidates))
    before, chosen = _sureness(margin[sample] * slope), list[int]()
    for _ in range(min(count, len(candidates), _MOST_COMPARED)):
        after = _sureness((margin[sample] + pushes * shared[:, None]) * slope)
        gains = (((after - before) @ stands_for) * probabilities).sum(1)
        gains += direct * np.diag(among) / belief.variance[candidates]
        gains[chosen] = -np.inf
        chosen.append(pick := int(gains.argmax()))
        # Whatever its answer is, it will leave less to learn from the beats that are like it.
        factor = among[pick] * narrowing(among[pick, pick]) ** 2
        shared, among = (
            shared - np.outer(factor, shared[pick]),
            among - np.outer(factor, among[pick]),
        )
    return np.r_[candidates[chosen], np.delete(queue, chosen)][:count]


def _sureness(half_logits: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(np.tanh(half_logits.astype(np.float32))) + _SOFTNESS**2) / 2
