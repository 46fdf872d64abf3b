"""Time columns that step back, that are written once a packet, or that were sorted by mistake."""

import numpy as np

# A clock that steps back by fewer samples is jitter, and a step forward nearby makes up for it.
_MOST_JITTER = 500
_NEARBY_ROWS = 2000
_HOUR_S = 3600
_PACKETS_AROUND = 5
_BLOCK_ROWS = 32
_MOST_BLOCKS = 20_000
_MOST_INTERLEAVED = 4


def mend_steps(steps: np.ndarray, typical: float, is_clock: bool) -> int:
    """Put a sample's step wherever the clock was set, and say how often that was.

    Rows are written in the order of their samples, whatever a clock does meanwhile.
    """
    some = steps[:100_000]
    regular = np.abs(some - typical) < 0.6 * typical
    steady = regular.mean() > 0.8
    back = np.flatnonzero(steps < (0 if steady else -5 * typical))
    forth = np.flatnonzero(steps > 1.5 * typical)
    # Daylight saving time begins.
    mended = [back, forth[is_clock & (np.abs(steps[forth] - _HOUR_S) <= 2 * typical)]]
    if len(back):
        mended.append(_compensated(steps, back, forth, typical))
    rows = np.unique(np.concatenate(mended))
    steps[rows] = some[regular].mean() if steady else typical
    return len(rows)


def _compensated(
    steps: np.ndarray, back: np.ndarray, forth: np.ndarray, typical: float
) -> np.ndarray:
    """The steps forward that are no gaps, because steps back nearby are about as large."""
    sizes, found = -steps[back], []
    firsts, lasts = np.searchsorted(back, [forth - _NEARBY_ROWS, forth + _NEARBY_ROWS])
    for row, first, last in zip(forth.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        near = sizes[first:last]
        jitter = near[near < _MOST_JITTER * typical]
        is_jitter = len(jitter) > 1 and steps[row] < 2 * jitter.max() + 3 * typical
        if is_jitter or (np.abs(near - steps[row]) < 5 * typical).any():
            found.append(row)
    return np.array(found, np.int64)


def is_stamped_by_packet(times: np.ndarray) -> bool:
    """Whether only one row in each packet has a time."""
    apart = np.diff(np.flatnonzero(np.isfinite(times)))
    if len(apart) < 2:
        return False
    typical = np.median(apart)
    return bool(typical > 1 and np.mean(np.abs(apart - typical) <= typical / 2) > 0.8)


def filled_times(times: np.ndarray) -> np.ndarray:
    """A time for each row that lacks one. Lost packets stay one gap, and stretch no others."""
    known = np.flatnonzero(np.isfinite(times))
    spans, apart = np.diff(times[known]), np.diff(known)
    step = float(np.median(spans / apart))
    rows = np.arange(len(times))
    filled = np.interp(rows, known, times[known]) + (rows - np.clip(rows, *known[[0, -1]])) * step
    delays = np.r_[0, np.cumsum(spans - apart * step)]
    for k in np.flatnonzero((apart > 1) & (np.abs(np.diff(delays)) > abs(step) * apart / 2)):
        before = delays[max(0, k + 1 - _PACKETS_AROUND) : k + 1]
        lasting = np.median(delays[k + 1 :][:_PACKETS_AROUND]) - np.median(before)
        if lasting / (delays[k + 1] - delays[k]) > 0.5:
            # A packet is stamped at its first row, or else at its last.
            stamped, inside = known[k + bool(known[0])], rows[known[k] + 1 : known[k + 1]]
            filled[inside] = times[stamped] + (inside - stamped) * step
    return filled


def first_interleaved_row(times: np.ndarray, signal: np.ndarray) -> int | None:
    """Where stretches with the same times were sorted into each other, if they were.

    There k rows share the time of one step, and a sample resembles the k-th after it, not the next.
    """
    steps = np.diff(times[:2_000_000])
    if not (steps > 0).any():
        return None
    typical = np.percentile(steps[steps > 0], 90)
    crowding = typical * _BLOCK_ROWS / np.diff(times[::_BLOCK_ROWS])
    crowded = np.flatnonzero((crowding > 1.25) & (crowding < _MOST_INTERLEAVED + 0.5))
    crowded = crowded[:: len(crowded) // _MOST_BLOCKS + 1]
    blocks = signal[crowded[:, None] * _BLOCK_ROWS + np.arange(_BLOCK_ROWS)]
    zigzag, to_next = np.zeros(len(blocks), bool), np.abs(np.diff(blocks)).mean(1)
    for k in range(2, _MOST_INTERLEAVED + 1):
        to_kth = np.abs(blocks[:, k:] - blocks[:, :-k]).mean(1)
        zigzag |= (np.maximum(2, np.rint(crowding[crowded])) == k) & (to_kth < 0.6 * to_next)
    if zigzag.sum() < max(3, len(blocks) / 5):
        return None
    return int(crowded[zigzag.argmax()]) * _BLOCK_ROWS
