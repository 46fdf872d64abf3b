"""Label propagation to similar beats. The settings were chosen on the development patients.

A beat's logits are the model's, plus an error that like beats share: a Gaussian process for each
class. Each answer updates its mean and covariance in one step, by assumed density filtering
(Csató and Opper, 2002).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from beatimg.analysis.features import Features

_TEMPERATURE = 1.8
# No class is less likely than this, however sure the model is. Of an ectopic beat it is too sure.
_FLOOR, _FLOOR_IF_RARE = 0.003, 0.03
_GIVEN = 0.8  # The probability of a label that the probabilities do not explain, such as Q.
# The parts of the covariance: a variance, and the weights of the squared distances in shape,
# timing, hidden layer and probabilities.
_PARTS = (
    (7.0, (1.0, 0.25, 0.14, 0.56)),
    (3.0, (9.0, 2.25, 1.26, 5.0)),
    (1.0, (0.0, 0.0, 0.0, 0.0)),
    (3.0, (4.0, 0.0, 0.0, 0.0)),
    (4.0, (0.0, 4.0, 0.0, 0.0)),
)
_HIDDEN_PART = (4.0, (0.0, 0.0, 4.0, 0.0))
_LEAST_REACH, _FULL_DOUBT = 0.4, 0.4
BEAT_VARIANCE = 1.5  # Of the error that a beat shares with no other.
_SLIP = 0.06  # The probability that an answer says nothing about its beat.
_SETTLED = 0.65  # The share of a beat's variance that its answer takes away.
# Later answers still spread, but no longer narrow the covariance, which keeps memory in bounds.
_MOST_REMEMBERED = 400
_DRAWS = 64
_FAR = 40.0  # Beyond it, exp gives numbers so small that the processor slows down.

Rows = np.ndarray | slice


def prior_of(
    probabilities: np.ndarray, labels: np.ndarray, names: Sequence[str], commonest: str
) -> np.ndarray:
    """(n, names) log probabilities whose largest is each beat's label. Q may lack a column."""
    padded = np.pad(probabilities, ((0, 0), (0, len(names) - probabilities.shape[1])))
    one_hot = labels[:, None] == np.array(names)
    explained = ((padded * one_hot).sum(1) >= padded.max(1)) & (np.ptp(probabilities, axis=1) > 0)
    padded = np.where(explained[:, None], padded, (1 - _GIVEN) * padded + _GIVEN * one_hot)
    floor = np.where(labels == commonest, _FLOOR, _FLOOR_IF_RARE)
    return (np.log(padded + floor[:, None]) + 1e-4 * one_hot).astype(np.float32)


def _reach(prior: np.ndarray) -> np.ndarray:
    """(n,) how far the model may be off. It is seldom wrong where it is sure of the commonest
    class, so one slip of a key must not relabel all of those beats."""
    called = prior.argmax(1)
    doubt = 1 - softmax(prior, 1)[:, np.bincount(called).argmax()]
    return np.interp(doubt, (0, _FULL_DOUBT), (_LEAST_REACH, 1)).astype(np.float32)


class _Answer(NamedTuple):
    row: int
    label: int
    shift: np.ndarray  # (classes,) what it adds to a beat's mean, for a covariance of 1.


class Belief:
    """What is believed of each beat's logits, after the answers so far.

    Attributes:
        mean: (n, classes).
        variance: (n,) the same for all classes.
    """

    def __init__(self, features: Features, prior: np.ndarray) -> None:
        self._views = (features.shape, features.timing, features.hidden, softmax(prior / 2, 1))
        self._norms = [np.einsum("nd,nd->n", view, view) for view in self._views]
        self._parts = (*_PARTS, _HIDDEN_PART) if features.hidden.size else _PARTS
        # In float64, so that an answer that is taken back leaves no trace.
        self.mean = prior.astype(np.float64) / _TEMPERATURE
        self._prior, self._reach = prior.copy(), _reach(prior)
        self.variance = np.square(self._reach, dtype=np.float64) * sum(v for v, _ in self._parts)
        self._answers: list[_Answer] = []
        # The covariance is the prior's less `_factors.T @ _factors`. Unused rows take no memory.
        self._factors = np.empty((_MOST_REMEMBERED, len(prior)), np.float32)
        draws = _normal_draws(prior.shape[1])
        self._draws = np.r_[draws, -draws]

    def classes(self) -> np.ndarray:
        return self.mean.argmax(1)

    def rebase(self, rows: np.ndarray, prior: np.ndarray) -> None:
        """Give some beats another prior (rows, classes). What the answers added to them stays."""
        self.mean[rows] += (prior.astype(np.float64) - self._prior[rows]) / _TEMPERATURE
        self._prior[rows] = prior

    def follow(self, answers: Sequence[tuple[int, int]]) -> None:
        """Take back and take in answers, each a row and a class, until just these have been."""
        pairs = enumerate(zip(self._answers, answers, strict=False))
        same = min(len(answers), len(self._answers))
        same = next((k for k, (held, wanted) in pairs if held[:2] != wanted), same)
        while len(self._answers) > same:
            row, _, shift = self._answers.pop()
            self.mean -= np.outer(self.covariance(np.array([row]))[0], shift)
            if len(self._answers) < _MOST_REMEMBERED:
                self.variance += np.square(self._factors[len(self._answers)])
        for row, label in answers[same:]:
            rows, count = np.array([row]), len(self._answers)
            shift, shared = self.outcomes(rows)[1][0, label], self.covariance(rows)[0]
            self.mean += np.outer(shared, shift)
            if count < _MOST_REMEMBERED:
                self._factors[count] = shared * narrowing(self.variance[row])
                self.variance -= np.square(self._factors[count])
            self._answers.append(_Answer(row, label, shift))

    def covariance(self, rows: np.ndarray, others: Rows = slice(None)) -> np.ndarray:
        """(rows, others)."""
        far = np.array(
            [
                norms[rows, None] + norms[others] - 2 * view[rows] @ view[others].T
                for view, norms in zip(self._views, self._norms, strict=True)
            ]
        )
        variances, weights = (np.array(x, np.float32) for x in zip(*self._parts, strict=True))
        prior = np.tensordot(variances, np.exp(-np.tensordot(weights, far, 1).clip(0, _FAR)), 1)
        prior *= self._reach[rows, None] * self._reach[others]
        factors = self._factors[: len(self._answers)]
        return prior - factors[:, rows].T @ factors[:, others]

    def outcomes(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For questions about `rows`: each answer's probability (m, classes), and its shift of the
        means (m, classes answered, classes)."""
        spread = np.sqrt(self.variance[rows] + BEAT_VARIANCE)[:, None, None]
        probabilities = softmax(self.mean[rows, None] + spread * self._draws, 2)
        probabilities = (1 - _SLIP) * probabilities + _SLIP / probabilities.shape[2]
        pulls = probabilities.transpose(0, 2, 1) @ self._draws / probabilities.sum(1)[..., None]
        return probabilities.mean(1), pulls / spread


def _normal_draws(dimensions: int) -> np.ndarray:
    """(_DRAWS, dimensions) a Latin hypercube sample of the standard normal distribution."""
    levels = np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (dimensions, 1))
    draws = np.random.default_rng(0).permuted(levels, axis=1).T
    # Whitened, so that no two classes are correlated by chance.
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return left @ right * np.sqrt(_DRAWS)


def narrowing(variance: float) -> float:
    """What turns the covariances with a beat of this variance into its answer's factor."""
    return float(np.sqrt(_SETTLED / (variance + BEAT_VARIANCE)))
