"""Synthetic patients for demos and tests. Scores on them say nothing about real hearts."""

import numpy as np

from beatimg.recording import Annotations, Recording

# One row a wave: its time from the R peak (s), its width (s) and its height (mV).
_NORMAL = np.array(
    [
        [-0.170, 0.022, 0.13],
        [-0.028, 0.009, -0.12],
        [0.000, 0.011, 1.10],
        [0.030, 0.011, -0.25],
        [0.260, 0.050, 0.28],
    ]
)
_VENTRICULAR = np.array([[0.0, 0.032, 1.3], [0.075, 0.030, -0.4], [0.29, 0.065, -0.45]])
_BEFORE_S, _AFTER_S = 0.3, 0.55


def simulate(seed: int, duration_s: float = 300.0, fs: float = 360.0) -> Recording:
    """One patient, whose wave shapes, heart rate, ectopy and noise all follow from `seed`."""
    rng = np.random.default_rng([seed, 2026])
    shapes = _beat_shapes(rng, fs)
    times, symbols = _rhythm(rng, duration_s)
    samples = np.rint(times * fs).astype(np.int64)

    length, lead_in = round(duration_s * fs), round(_BEFORE_S * fs)
    padded = np.zeros(length + len(shapes["N"]))
    for sample, symbol in zip(samples, symbols, strict=True):
        padded[sample : sample + len(shapes["N"])] += shapes[symbol] * rng.normal(1, 0.04)
    t = np.arange(length) / fs
    signal = padded[lead_in : lead_in + length]
    signal += rng.uniform(0.02, 0.2) * np.sin(2 * np.pi * rng.uniform(0.15, 0.35) * t)
    signal += rng.uniform(0, 0.015) * np.sin(2 * np.pi * 50 * t)
    signal += rng.normal(0, rng.uniform(0.005, 0.03), length)
    annotations = Annotations(samples, np.array(symbols, dtype=str))
    return Recording(signal, fs, f"sim{seed:02}", "II", "mV", ("simulated",), annotations)


def _beat_shapes(rng: np.random.Generator, fs: float) -> dict[str, np.ndarray]:
    t = np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs)) / fs

    def vary(waves: np.ndarray) -> np.ndarray:
        return waves * rng.uniform([0.88, 0.8, 0.6], [1.12, 1.25, 1.4], waves.shape)

    def draw(waves: np.ndarray) -> np.ndarray:
        at, width, height = waves.T[:, :, None]
        return (height * np.exp(-0.5 * ((t - at) / width) ** 2)).sum(axis=0)

    normal = vary(_NORMAL)
    atrial = normal.copy()
    atrial[0] *= [0.8, 0.9, rng.choice([-0.8, 0.5])]
    ventricular = draw(vary(_VENTRICULAR)) * rng.choice([-1, 1])
    fusion = 0.6 * draw(normal) + 0.4 * ventricular
    return {"N": draw(normal), "A": draw(atrial), "V": ventricular, "F": fusion}


def _rhythm(rng: np.random.Generator, duration_s: float) -> tuple[np.ndarray, list[str]]:
    rr_s = 60 / rng.uniform(52, 100)
    ectopic = rng.uniform([0.03, 0.04, 0.015], [0.10, 0.12, 0.04])
    times, symbols, now, pause = [], [], rng.uniform(0.3, 0.6), 1.0
    symbol = "N"
    while now < duration_s - 0.05:
        times.append(now)
        symbols.append(symbol)
        follows_normal = symbol == "N"
        drawn = str(rng.choice(list("AVFN"), p=[*ectopic, 1 - ectopic.sum()]))
        symbol = drawn if follows_normal else "N"
        early = {"A": rng.uniform(0.6, 0.78), "V": rng.uniform(0.58, 0.8), "F": 0.95}.get(symbol)
        breathing = 1 + 0.04 * np.sin(1.5 * now) + rng.normal(0, 0.015)
        now += rr_s * breathing * (early or pause)
        # A ventricular beat leaves the sinus node running, and an atrial one resets it.
        pause = 1.0 if early is None else 1.1 if symbol == "A" else 2 - early
    return np.array(times), symbols
