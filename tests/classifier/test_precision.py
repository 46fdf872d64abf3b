from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import beatimg
from beatimg.classifier import precision
from beatimg.classifier.skipping import Outputs, with_skipping
from beatimg.databases.simulator import simulate


@pytest.mark.parametrize("name", ["densenet-compact", "resnet1d", "rtacnn"])
def test_folding_changes_no_logit(name):
    torch.manual_seed(0)
    shape = (3, 128, 128) if name == "densenet-compact" else (1, 600)
    network, inputs = beatimg.create_model(name, 4, input_shape=shape), torch.rand(4, *shape)
    network(inputs)  # It moves the statistics away from 0 and 1.
    before, folded = network.eval()(inputs), precision.folded(network)

    def norms(model):
        return sum(isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d) for layer in model.modules())

    assert norms(folded) < norms(network)
    torch.testing.assert_close(folded(inputs), before, atol=1e-4, rtol=1e-4)
    torch.testing.assert_close(network(inputs), before, atol=0, rtol=0)


def test_bf16_keeps_999_labels_in_a_thousand(real):
    if not precision.gains_from_bf16(
        beatimg.create_model("densenet-compact", 4), torch.device("cpu")
    ):
        pytest.skip("this processor has no bf16")
    fast, exact = (beatimg.classify(real("mitdb") / "221", precision=p) for p in ("auto", "fp32"))
    assert not np.array_equal(fast.probabilities, exact.probabilities)
    assert (fast.labels == exact.labels).mean() >= 0.999


@pytest.mark.slow
def test_skipping_spares_most_forward_passes_and_keeps_999_labels_in_a_thousand(real, monkeypatch):
    signal = np.concatenate(
        [beatimg.read(real("mitdb") / name).signal for name in ("119", "201", "215")]
    )
    exact, passes, forward = (
        beatimg.classify(signal, 360, precision="fp32"),
        [],
        precision.logits_of,
    )
    monkeypatch.setattr(precision, "gains_from_bf16", lambda *_: False)
    monkeypatch.setattr(
        precision,
        "logits_of",
        lambda *given, **more: passes.append(len(given[1])) or forward(*given, **more),
    )
    fast = beatimg.classify(signal, 360)
    _, ours, theirs = np.intersect1d(fast.samples, exact.samples, return_indices=True)
    assert sum(passes) < 0.6 * len(exact) and len(set(exact.labels)) > 2
    assert (fast.labels[ours] == exact.labels[theirs]).sum() >= 0.999 * len(exact)


def outputs(logits):
    return Outputs(logits, logits[:, :0], logits[:, :0])


def test_nothing_stays_skipped_for_a_model_that_sees_what_the_likeness_does_not():
    data = beatimg.BeatDataset.from_recordings(simulate(0, 300), style="context")
    truth = np.tile(np.float32([9, 0]), (len(data), 1))
    truth[1::4] = 0, 9  # No anchor is among these.
    found, skipped = with_skipping(outputs(truth).at, data.segments, data.preparation)
    np.testing.assert_array_equal(found.classes, truth)
    assert not skipped.any()


@pytest.mark.parametrize(("pool", "goes_on_skipping"), [(48, True), (0, False)])
def test_a_few_changed_labels_end_the_skipping_only_without_pooling(pool, goes_on_skipping):
    data = beatimg.BeatDataset.from_recordings(simulate(0, 2400), style="context")
    passes = []

    def forward(rows):
        """Five of the beats that follow the anchors differ from them."""
        logits = np.tile(np.float32([9, 0]), (len(rows), 1))
        if len(passes) == 2:
            logits[np.linspace(0, len(rows) - 1, 5).astype(int)] = 0, 9
        passes.append(len(rows))
        return outputs(logits)

    with_skipping(forward, data.segments, data.preparation.model_copy(update={"pool": pool}))
    assert (sum(passes) < len(data)) == goes_on_skipping


def test_threads_change_no_label_and_leave_torch_its_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    leads = [replace(simulate(0, 900), lead=name) for name in ("II", "V1")]
    before, results = torch.get_num_threads(), []
    try:
        for threads in (1, 2):
            torch.set_num_threads(threads)
            results.append(beatimg.classify(leads, precision="fp32"))
            assert torch.get_num_threads() == threads
    finally:
        torch.set_num_threads(before)
    assert len(results[0]) > 1000 and np.array_equal(results[0].samples, results[1].samples)
    np.testing.assert_allclose(results[0].probabilities, results[1].probabilities, atol=1e-4)


def test_an_unknown_precision_is_refused(ecg):
    with pytest.raises(beatimg.BeatimgError, match="fp32"):
        beatimg.classify(ecg, precision="fp64")
