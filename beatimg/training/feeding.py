"""Drawing the training batches ahead of the steps that use them."""

import mmap
import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from torch.utils.data import DataLoader, Dataset

from beatimg.threads import in_threads
from beatimg.training.epochs import Batch, Batches, Order

Feed = Callable[[Sequence[Order]], Iterator[Batch]]
_THREADS = 3
_ALIGNMENT = 64


@contextmanager
def feeding(batches: Batches, workers: int, device: torch.device) -> Iterator[Feed]:
    """A function from an epoch's orders to its batches. Its workers serve all epochs."""
    pin = device.type == "cuda"
    if workers:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            yield _in_workers(Shared(batches, Path(folder, "arrays")), workers, pin)
    elif device.type == "cpu":
        # The step needs every core, so there is no idle time in which to draw.
        yield lambda orders: (batches[order] for order in orders)
    else:

        def draw(order: Order) -> Batch:
            inputs, targets = batches[order]
            return (inputs.pin_memory(), targets.pin_memory()) if pin else (inputs, targets)

        yield lambda orders: in_threads(draw, orders, _THREADS)


def _in_workers(batches: Dataset[Batch], workers: int, pin: bool) -> Feed:
    plan: list[Order] = []
    loader = DataLoader(
        batches,
        batch_size=None,
        sampler=plan,
        num_workers=workers,
        pin_memory=pin,
        persistent_workers=True,
        generator=torch.Generator(),  # Or starting it would take one of training's random numbers.
    )

    def feed(orders: Sequence[Order]) -> Iterator[Batch]:
        plan[:] = orders
        return iter(loader)

    return feed


class Shared(Dataset[Batch]):
    """`batches` for workers that are spawned, as on macOS and Windows, and not forked.

    Its arrays go into one file, which every worker maps. So none gets a copy of the signal.
    """

    def __init__(self, batches: Batches, file: Path) -> None:
        self.batches, self.file = batches, file

    def __getitem__(self, order: Order) -> Batch:
        return self.batches[order]

    @cached_property
    def _written(self) -> tuple[bytes, list[slice]]:
        arrays: list[pickle.PickleBuffer] = []
        rest, places = pickle.dumps(self.batches, 5, buffer_callback=arrays.append), []
        with self.file.open("wb") as file:
            for array in arrays:
                start = file.seek(-(-file.tell() // _ALIGNMENT) * _ALIGNMENT)
                places.append(slice(start, start + file.write(array.raw())))
            file.write(bytes(1))
        return rest, places

    def __reduce__(self) -> tuple[Any, ...]:
        return _mapped, (self.file, *self._written)


def _mapped(path: Path, rest: bytes, places: list[slice]) -> Batches:
    with path.open("rb") as file:
        whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    # This pickle comes from the parent process, as all of a worker's data does, and from no file.
    return pickle.loads(rest, buffers=[whole[place] for place in places])
