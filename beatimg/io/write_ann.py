"""Writing a WFDB annotation file, in the MIT format that `annot(5)` describes.

The wfdb package writes the same bytes. But it takes as long to load as a short recording takes to
label, and seconds for the beats of a day.
"""

import struct
from pathlib import Path

import numpy as np

from beatimg.files import write_bytes
from beatimg.recording import Annotations

# Each word has one of these codes in its upper 6 bits, and a number in its lower 10.
_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "/": 12, "Q": 13}
_CODES |= {"~": 14, '"': 22, "+": 28, "[": 32, "]": 33}
_SKIP, _SUBTYPE, _TEXT = 59, 61, 63
_LONGEST_STEP, _LONGEST_SKIP = 1023, 2**31 - 1


def _word(code: int, number: int = 0) -> bytes:
    return (code << 10 | number).to_bytes(2, "little")


def _skip(samples: int) -> bytes:
    return _word(_SKIP) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)


def _text(note: str) -> bytes:
    content = note.encode("ascii")
    return _word(_TEXT, len(content)) + content + bytes(len(content) % 2) if content else b""


def write_annotations(
    path: Path, annotations: Annotations, fs: float, subtypes: np.ndarray | None = None
) -> None:
    """The symbols are those of `_CODES`. `subtypes` are (n,) numbers from -128 to 127."""
    rate = int(fs) if round(fs, 8) == int(fs) else fs
    # A comment at sample 0 gives the rate. A skip back and an empty step end such definitions.
    parts = [_word(_CODES['"']), _text(f"## time resolution: {rate}"), _skip(-1), _word(0, 1)]
    samples, symbols, last = annotations.samples.tolist(), annotations.symbols.tolist(), 0
    notes = [""] * len(samples) if annotations.notes is None else annotations.notes.tolist()
    kinds = [0] * len(samples) if subtypes is None else subtypes.tolist()
    for sample, symbol, subtype, note in zip(samples, symbols, kinds, notes, strict=True):
        while sample - last > _LONGEST_STEP:
            parts.append(_skip(skipped := min(sample - last, _LONGEST_SKIP)))
            last += skipped
        parts.append(_word(_CODES[symbol], sample - last))
        parts += _word(_SUBTYPE, subtype & 0xFF) if subtype else b"", _text(note)
        last = sample
    write_bytes(path, b"".join(parts) + bytes(2))
