"""Images that relate every time of a trace to every other. Time runs down and to the right.

The Gramian angular and Markov transition fields are Wang and Oates's (2015). The recurrence plot
is Eckmann et al.'s (1987), without a threshold. All follow pyts's conventions.
"""

import numpy as np

from beatimg.jit import njit

QUANTILES = 8


def gaf(traces: np.ndarray, fs: float, size: int) -> np.ndarray:
    """The Gramian angular summation field, cos(φi + φj), moved from -1..1 to 0..1."""
    # With cos φ = 2u - 1, the pixel is cos²((φi + φj) / 2), and half angles need only roots of u.
    unit = _unit_range(_aggregated(traces, size))
    out = np.empty((len(traces), size, size), np.float32)
    _half_angle_field(out, np.sqrt(unit), np.sqrt(1 - unit))
    return out


def mtf(traces: np.ndarray, fs: float, size: int) -> np.ndarray:
    """The probability of a step from the quantile bin at one time to the bin at the other."""
    values = traces.astype(np.float64)
    edges = np.percentile(values, np.linspace(0, 100, QUANTILES + 1)[1:-1], axis=1)
    one_hot = np.eye(QUANTILES, dtype=np.float32)[(values > edges[..., None]).sum(0)]
    steps = one_hot[:, :-1].swapaxes(1, 2) @ one_hot[:, 1:]
    steps /= steps.sum(2, keepdims=True).clip(1)
    # The mean over a pixel's pairs of times factors into the bins' shares on each axis.
    shares = _aggregated(one_hot, size).astype(np.float32)
    return shares @ steps @ np.ascontiguousarray(shares.swapaxes(1, 2))


def recurrence(traces: np.ndarray, fs: float, size: int) -> np.ndarray:
    """The distance between the values at two times, over the largest distance."""
    unit = _unit_range(_aggregated(traces, size))
    differences = unit[:, :, None] - unit[:, None, :]
    return np.abs(differences, out=differences)


def _aggregated(values: np.ndarray, size: int) -> np.ndarray:
    """`size` values along axis 1: the piecewise aggregate approximation, or else interpolated."""
    points, along = values.shape[1], (-1, *[1] * (values.ndim - 2))
    if points >= size:
        means = _means(np.ascontiguousarray(values).reshape(len(values), points, -1), size)
        return means.reshape(len(values), size, *values.shape[2:])
    at = np.linspace(0, points - 1, size)
    left = at.astype(int).clip(max=points - 2)
    return values[:, left] + (at - left).reshape(along) * (values[:, left + 1] - values[:, left])


@njit(error_model="numpy")
def _means(values: np.ndarray, size: int) -> np.ndarray:
    """(n, size, k) means of `values` (n, points, k) over stretches of nearly equal length."""
    n, points, depth = values.shape
    out, bounds = np.empty((n, size, depth)), np.empty(size + 1, np.uintp)
    for x in range(size + 1):
        bounds[x] = x * points // size
    for i in range(n):
        for k in range(depth):
            for x in range(size):
                total = 0.0
                for t in range(bounds[x], bounds[x + 1]):
                    total += values[i, t, k]
                out[i, x, k] = total / (bounds[x + 1] - bounds[x])
    return out


def _unit_range(values: np.ndarray) -> np.ndarray:
    """Each row spread over 0..1, as float32. A flat row is 0."""
    spread = np.ptp(values, axis=1, keepdims=True)
    flat = spread <= 1e-12 * np.abs(values[:, :1])  # Averaging leaves rounding errors.
    scaled = (values - values.min(1, keepdims=True)) / np.where(flat, np.inf, spread)
    return np.ascontiguousarray(scaled, np.float32)


@njit(fastmath={"contract"})
def _half_angle_field(out: np.ndarray, cosines: np.ndarray, sines: np.ndarray) -> None:
    for i in range(len(out)):
        for y in range(out.shape[1]):
            cos, sin = cosines[i, y], sines[i, y]
            for x in range(out.shape[2]):
                value = cos * cosines[i, x] - sin * sines[i, x]
                out[i, y, x] = value * value
