"""The processes that `torchrun` or `accelerate launch` start for one run, or the only one."""

import atexit
import gc
import importlib
import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from beatimg.errors import BeatimgError

T = TypeVar("T")


def world_size() -> int:
    return int(os.environ.get("WORLD_SIZE", 1)) if "RANK" in os.environ else 1


def rank() -> int:
    return int(os.environ["RANK"]) if world_size() > 1 else 0


def is_main() -> bool:
    """Only the main process writes and prints."""
    return rank() == 0


def accelerator() -> Any:
    import torch
    from accelerate import Accelerator

    if world_size() > 1:
        _disband_at_exit()
    # Without `cpu`, accelerate takes several CPU processes for separate runs.
    return Accelerator(cpu=world_size() > 1 and not torch.cuda.is_available())


@cache
def _disband_at_exit() -> None:
    """A thread of the group that is still busy when Python shuts down aborts the process."""
    from torch import distributed

    # Imported once there is a group, this module would hold it for good, in default arguments.
    importlib.import_module("torch.distributed.nn")

    def disband() -> None:
        gc.collect()  # A wrapped model would keep the group's threads alive.
        if distributed.is_initialized():
            distributed.destroy_process_group()

    atexit.register(disband)


def all_gather(value: T) -> list[T]:
    """Every process's `value`, by rank."""
    if world_size() == 1:
        return [value]
    from accelerate.utils import gather_object

    accelerator()
    return gather_object([value])


def on_main(work: Callable[[], T]) -> T:
    """Do `work` in the main process alone. The others wait, and get its result or its error."""
    if world_size() == 1:
        return work()
    outcome: Any = None
    try:
        outcome = work() if is_main() else None
    except BeatimgError as error:
        outcome = error
    if isinstance(outcome := all_gather(outcome)[0], BeatimgError):
        raise outcome
    return outcome
