"""Taguchi's orthogonal arrays: in every pair of columns, all pairs of levels are equally common."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np

from beatimg.errors import BeatimgError, unknown

# The columns of L12 stand in the order in which the Taguchi study fills those of its L36.
_L12 = """00000000000 00011110011 01100011011 11101100001 10110101010 11011011000
          01001101110 00111001101 01110110100 10000111101 11010000111 10101010110"""
# Difference schemes: adding 0, 1 and 2 to each row gives three-level columns.
_SCHEME_6 = "000000 001122 010212 022110 012021 021201"
_SCHEME_12 = """000000000000 000011112222 001201220112 002102121021 012021022101 012100212210
                010222011012 011220100221 021012202011 021110021202 022212110100 020121201120"""


def _digits(text: str) -> np.ndarray:
    return np.array([list(map(int, row)) for row in text.split()])


def _linear(levels: int, rank: int) -> np.ndarray:
    """levels**rank rows, for a prime number of levels."""
    rows = np.array(list(product(range(levels), repeat=rank)))
    columns = [row[::-1] for row in rows[1:] if row[np.flatnonzero(row)[0]] == 1]
    return rows @ np.array(columns).T % levels


def _expanded(blocks: np.ndarray, scheme: str) -> np.ndarray:
    threes = (_digits(scheme)[:, None] + np.arange(3)[:, None]) % 3
    return np.hstack([blocks.repeat(3, axis=0), threes.reshape(3 * len(blocks), -1)])


ARRAYS = {
    "L4": _linear(2, 2),
    "L8": _linear(2, 3),
    "L9": _linear(3, 2),
    "L12": _digits(_L12),
    "L16": _linear(2, 4),
    "L18": _expanded(np.array(list(product(range(2), range(3)))), _SCHEME_6),
    "L25": _linear(5, 2),
    "L27": _linear(3, 3),
    "L36": _expanded(_digits(_L12), _SCHEME_12),
}


def orthogonal_array(name: str, levels: Sequence[int]) -> np.ndarray:
    """(rows, factors) level numbers. Each factor takes the next free column of its `levels`."""
    if name not in ARRAYS:
        raise unknown("orthogonal array", name, ARRAYS)
    free = _levels(name)
    if not Counter(levels) <= Counter(free):
        fitting = [other for other in ARRAYS if Counter(levels) <= Counter(_levels(other))]
        remedy = f"Use {' or '.join(fitting)}" if fitting else "Run the full grid, without an array"
        raise BeatimgError(
            f"{name} has room for {_in_words(free)}, and the sweep has {_in_words(levels)}. "
            f"{remedy}."
        )
    columns = []
    for count in levels:
        columns.append(free.index(count))
        free[columns[-1]] = 0
    return ARRAYS[name][:, columns]


def _levels(name: str) -> list[int]:
    return (ARRAYS[name].max(0) + 1).tolist()


def _in_words(levels: Sequence[int]) -> str:
    counts = sorted(Counter(levels).items())
    return " and ".join(f"{n} factor{'s' * (n > 1)} of {size} levels" for size, n in counts)
