"""GPUs, as far as they can be tested without one. The meta device stands in for them.

Its tensors have no values, so anything that waits for one fails, as does mixing it with the CPU.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import contextmanager
from multiprocessing.reduction import ForkingPickler
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.nn.modules.module import register_module_forward_pre_hook
from torch.utils.data import DataLoader

import beatimg
from beatimg import BeatimgError, devices, distributed, jit, processes
from beatimg.classifier import inputs, precision
from beatimg.models.network import Network, WithFindings
from beatimg.processes import local_workers
from beatimg.training import feeding, loop
from beatimg.training.epochs import Batches, plan_epoch
from beatimg.training.losses import Loss
from beatimg.training.options import Training

META = torch.device("meta")


class Reached(Exception):
    pass


@pytest.fixture
def gpus(monkeypatch):
    monkeypatch.setattr(devices, "_count", lambda kind: 3 * (kind == "cuda"))


@pytest.fixture
def stand_in(monkeypatch, gpus):
    """`cuda:1` is the meta device. The first network to get input there raises `Reached`."""

    def stop(module, given):
        networks = Network | WithFindings | precision._WithHidden
        if isinstance(module, networks) and given[0].is_meta and len(given[0]) > 1:
            assert devices.device_of(module) == META
            raise Reached

    monkeypatch.setattr(devices, "current", lambda: {"cuda:1": META}[devices.asked()])
    with register_module_forward_pre_hook(stop):
        yield


@pytest.fixture(scope="module")
def data(tiny):
    return beatimg.load_dataset("demo", tiny)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "classify ecg.npy --fs 360",
        "evaluate simulated --records sim00",
        "review ecg.npy --fs 360 --no-browser",
        "run demo --budget smoke",
        "sweep demo --budget smoke --repeats 2",
        "finetune simulated --records sim00 --set data.first_s=20 --set train.rehearsal_share=0",
        "run demo --budget smoke transfer.source=bundled train.epochs=0 input={}",
    ],
)
def test_every_command_runs_its_network_on_the_device(stand_in, command, ecg, line):
    np.save("ecg.npy", ecg.signal[:3600])
    with pytest.raises(Reached):
        command(*line.split(), "--device", "cuda:1")


def test_a_users_network_is_not_moved(stand_in, ecg):
    model = beatimg.load_model()
    with pytest.raises(Reached):
        beatimg.classify(ecg, model=model, device="cuda:1")
    assert devices.device_of(model.network).type == "cpu"


@pytest.mark.parametrize(
    ("name", "cause"), [("gpu", "auto, cpu"), ("cuda:99", "no device cuda:99")]
)
def test_a_device_that_is_not_there_is_refused(ecg, name, cause):
    with pytest.raises(BeatimgError, match=cause):
        beatimg.classify(ecg, device=name)


def test_workers_take_the_gpus_in_turn(gpus, monkeypatch, tmp_path):
    # A worker cannot import this module, but a local function is sent to it whole.
    def worker_number(folder):
        """Waits until both workers are here."""
        Path(folder, str(os.getpid())).touch()
        for _ in range(6000):
            if len(os.listdir(folder)) < 2:
                threading.Event().wait(0.01)
        return os.environ["BEATIMG_WORKER"]

    with local_workers(2) as workers:
        assert sorted(workers.map(worker_number, [tmp_path] * 2)) == ["0", "1"]
    for number, index in ((0, 0), (2, 2), (4, 1)):
        monkeypatch.setenv(distributed.WORKER, str(number))
        assert devices.current() == torch.device("cuda", index)
    with devices.using("cpu"), devices.using("auto"):
        assert devices.current().type == "cpu"


@pytest.mark.parametrize("changes", [{}, {"class_weights": True}, {"loss": "en"}])
def test_no_loss_waits_for_the_device(changes):
    loss_of = Loss(Training(**changes), np.arange(4), 4).to(META)
    logits = torch.zeros(6, 8, device=META)
    for targets in (torch.zeros(6, dtype=torch.int64), torch.zeros(6, 8, dtype=torch.int8)):
        assert loss_of(logits, targets.to(META), logits).shape == ()


def test_steps_get_bytes_drawn_ahead_and_wait_for_nothing(data, monkeypatch):
    drawn, unpack = [], data.train.unpacked
    monkeypatch.setattr(devices, "current", lambda: META)
    monkeypatch.setattr(data.train, "unpacked", lambda x, to: drawn.append(x) or unpack(x, to))
    network = beatimg.create_model("small-cnn", input_shape=(3, 32, 32))
    options = Training(epochs=1, epoch_beats=24, batch_size=8, optimizer="rmsprop")
    # It is the logging after the last step that asks for a value.
    with pytest.raises(NotImplementedError, match="meta tensor"):
        loop.fit(network, data.train, data.validation, options, 0)
    assert [(x.dtype, x.device.type) for x in drawn] == [(torch.uint8, "cpu")] * 3


def test_every_way_of_feeding_gives_the_same_batches_and_workers_last(data, monkeypatch):
    options, cpu = Training(epoch_beats=40, batch_size=2), torch.device("cpu")
    batches = Batches(data.train, options, 0)
    plans = [plan_epoch(data.train, options, None, 0, number)[1] for number in (1, 2)]
    draw = Batches.__getitem__
    monkeypatch.setattr(Batches, "__getitem__", lambda *given: (draw(*given)[0], os.getpid()))
    found = []
    for workers, device in ((0, cpu), (0, META), (1, cpu)):
        with feeding.feeding(batches, workers, device) as feed:
            images, makers = zip(*(batch for plan in plans for batch in feed(plan)), strict=True)
        assert len(set(makers)) == 1 and (makers[0] != os.getpid()) == bool(workers)
        found.append(torch.cat(images))
    assert len(found[0]) == 80 and found[0].equal(found[1]) and found[0].equal(found[2])


def test_a_spawned_worker_maps_the_signal_and_gets_no_copy(data, tmp_path):
    batches, order = Batches(data.train, Training(), 0), (1, 0, np.arange(0, 200, 20))
    sent = ForkingPickler.dumps(feeding.Shared(batches, tmp_path / "arrays"))
    assert len(sent) < data.train.segments.signal.nbytes / 20
    assert pickle.loads(sent)[order][0].equal(batches[order][0])


def test_on_mps_weights_and_inputs_stay_contiguous(data, monkeypatch):
    assert devices.needs_contiguous(torch.device("mps"))
    # A user's own loop gets neither in the channels-last layout, on any device.
    network = beatimg.load_model().network
    assert all(p.is_contiguous() for p in network.parameters())
    assert next(iter(DataLoader(data.train, 4)))[0].is_contiguous()
    assert not data.train.tensor(slice(4)).is_contiguous()
    assert not all(p.is_contiguous() for p in devices.moved(network, META, 2).parameters())
    for module in (devices, inputs):
        monkeypatch.setattr(module, "needs_contiguous", lambda _: True, raising=False)
    assert data.train.tensor(slice(4)).is_contiguous()
    assert all(p.is_contiguous() for p in devices.moved(network, META, 2).parameters())


def test_cuda_gets_deterministic_algorithms_and_true_fp32(monkeypatch):
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    with devices.repeatable(torch.device("cuda")):
        assert torch.are_deterministic_algorithms_enabled()
        assert torch.backends.cudnn.deterministic and not torch.backends.cudnn.allow_tf32
    assert not torch.are_deterministic_algorithms_enabled()


def test_grey_images_reach_mps_with_plain_strides(monkeypatch):
    grey = torch.rand(2, 8, 6, 1).permute(0, 3, 1, 2)
    assert devices.in_layout(grey) is grey
    monkeypatch.setattr(devices, "needs_contiguous", lambda _: True)
    assert devices.in_layout(grey).stride() == (48, 48, 6, 1)
    assert devices.in_layout(grey).equal(grey)


@pytest.mark.skipif(not hasattr(torch.backends, "fp32_precision"), reason="needs torch 2.9")
def test_repeatable_nests_after_a_user_asks_for_tf32(monkeypatch):
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    backends, cuda = torch.backends, torch.device("cuda")
    operations = backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul
    monkeypatch.setattr(backends, "fp32_precision", "tf32")
    with devices.repeatable(cuda):
        with devices.repeatable(cuda):
            assert [operation.fp32_precision for operation in operations] == ["ieee"] * 3
        assert backends.cudnn.conv.fp32_precision == "ieee"
    assert [operation.fp32_precision for operation in operations] == ["tf32"] * 3
    monkeypatch.undo()
    assert backends.cudnn.allow_tf32 and not backends.cuda.matmul.allow_tf32


def test_bf16_is_checked_on_the_chosen_gpu(monkeypatch):
    selected = [0]

    @contextmanager
    def select(device):
        selected.append(device.index)
        yield
        selected.pop()

    monkeypatch.setattr(torch.cuda, "device", select)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda **_: selected[-1] == 1)
    found = [precision.gains_from_bf16(None, torch.device("cuda", k)) for k in range(3)]
    assert found == [False, True, False]


@pytest.mark.parametrize("reaped", [True, False])
def test_a_worker_sees_its_parent_end_without_getppid(monkeypatch, reaped):
    with subprocess.Popen([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(os, "getppid", lambda: parent.pid)
        looks = []

        def end_the_parent(_):
            looks.append(1)
            parent.kill()
            return parent.wait() if reaped else threading.Event().wait(0.01)

        with monkeypatch.context() as patch:
            patch.setattr(processes.time, "sleep", end_the_parent)
            processes._wait_for_end_of(parent.pid)
    assert looks


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    import numba
    from numba.core import caching

    def read_only(self):
        raise PermissionError("Read-only file system")

    def double(value):
        return 2 * value

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(double)
    assert jit.njit()(double)(21) == 42


@pytest.mark.slow
def test_accelerates_own_precision_changes_nothing(tiny, tiny_run, monkeypatch):
    monkeypatch.setenv("ACCELERATE_MIXED_PRECISION", "bf16")
    again = beatimg.run("demo", tiny, out="again")
    assert len({(run.model / "model.safetensors").read_bytes() for run in (again, tiny_run)}) == 1
