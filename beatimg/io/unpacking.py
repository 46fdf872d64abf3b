"""The limit on what compressed data may unpack to, whichever format holds it."""

import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from beatimg.errors import BeatimgError

# A recording packs to a third or a tenth of its size, and only what repeats itself packs far
# better. Above each of these sizes, data may unpack to so many times its packed size.
_MOST_RATIOS = {32 << 20: 500, 256 << 20: 100}
# Three billion samples, at 20 bytes a line of text.
_MOST_BYTES = 60 * 10**9
BLOCK_BYTES = 1 << 16


def check_unpacked(source: object, unpacked: int, packed: int) -> None:
    limits = [max(size, ratio * packed) for size, ratio in _MOST_RATIOS.items()]
    if unpacked > min(_MOST_BYTES, *limits):
        raise BeatimgError(
            f"{source} unpacks to {unpacked / 1e6:,.0f} MB or more from {packed / 1e6:,.1f} MB, "
            "which is past the limit for a recording. If it is a true one, unpack it or save it "
            "without compression."
        )


def blocks_of(file: IO[bytes], length: int | None = None) -> Iterator[bytes]:
    """The next `length` bytes of a file, or all the rest."""
    while block := file.read(BLOCK_BYTES if length is None else max(0, min(BLOCK_BYTES, length))):
        length = None if length is None else length - len(block)
        yield block


def inflated(blocks: Iterable[bytes], source: object, bare: bool = False) -> Iterator[bytes]:
    """Unpack a zlib stream, or with `bare` a deflate stream, and stop where it passes the limit."""
    stream, packed, unpacked = zlib.decompressobj(-15 if bare else 15), 0, 0
    for block in blocks:
        packed += len(block)
        while not stream.eof and (part := stream.decompress(block, BLOCK_BYTES)):
            block, unpacked = stream.unconsumed_tail, unpacked + len(part)
            check_unpacked(source, unpacked, packed)
            yield part
