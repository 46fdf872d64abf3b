"""The processes that `torchrun` or `accelerate launch` start for one run, or the only one."""

import atexit
import gc
import importlib
import os
from collections.abc import Callable
from datetime import timedelta
from functools import cache
from typing import Any, TypeVar

from beatimg.errors import BeatimgError

T = TypeVar("T")
WORKER = "BEATIMG_WORKER"
# The others wait while the leader downloads a database. torch would give up after 10 or 30 minutes.
PATIENCE = timedelta(days=2)


def world_size() -> int:
    return int(os.environ.get("WORLD_SIZE", 1)) if "RANK" in os.environ else 1


def rank() -> int:
    return int(os.environ["RANK"]) if world_size() > 1 else 0


def is_main() -> bool:
    """Only the main process writes and prints."""
    return rank() == 0


def local_rank() -> int:
    """This process's number among those on its machine: of torchrun, or else of `--jobs`."""
    return int(os.environ.get("LOCAL_RANK" if world_size() > 1 else WORKER, 0))


def accelerator(on_cpu: bool = False) -> Any:
    """Joins the other processes. The first call decides whether they use their GPUs.

    A recipe sets the precision, so what `accelerate config` says of it must not count.
    """
    import torch
    from accelerate import Accelerator, InitProcessGroupKwargs

    _disband_at_exit()
    if torch.distributed.is_initialized():
        on_cpu = torch.distributed.get_backend() == "gloo"
    return Accelerator(
        # Without `cpu`, accelerate takes several CPU processes for separate runs.
        cpu=on_cpu or not torch.cuda.is_available(),
        mixed_precision="no",
        dynamo_backend="no",
        kwargs_handlers=[InitProcessGroupKwargs(backend=None, timeout=PATIENCE)],
    )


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


def in_parallel(network: Any, device: Any) -> Any:
    """`network`, which is on `device`, with its gradients averaged over the processes."""
    if world_size() == 1:
        return network
    from torch.nn.parallel import DistributedDataParallel

    accelerator(on_cpu=device.type == "cpu")
    return DistributedDataParallel(network, None if device.type == "cpu" else [device])


def mean(tensor: Any) -> Any:
    """The mean of the processes' tensors. On a GPU, nothing waits for it."""
    if world_size() == 1:
        return tensor
    import torch

    torch.distributed.all_reduce(total := tensor / world_size())
    return total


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
