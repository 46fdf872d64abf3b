import numpy as np
import pytest
import torch
from torch import nn

import beatimg
from beatimg.classifier import precision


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


@pytest.fixture
def int8_at_once(monkeypatch):
    if not precision.has_int8():
        pytest.skip("this processor or torch has no int8")
    monkeypatch.setattr(precision, "gains_from_bf16", lambda *_: False)
    monkeypatch.setattr(precision, "_LEAST_BEATS_FOR_INT8", 1)


@pytest.mark.filterwarnings("error")
def test_int8_keeps_999_labels_in_a_thousand(real, int8_at_once):
    engine = torch.backends.quantized.engine
    fast, exact = (beatimg.classify(real("mitdb") / "232", precision=p) for p in ("auto", "fp32"))
    assert not np.array_equal(fast.probabilities, exact.probabilities)
    assert (fast.labels == exact.labels).mean() >= 0.999
    assert torch.backends.quantized.engine == engine


@pytest.mark.parametrize(("limit", "value"), [("_MOST_ERROR", -1), ("_SURE", 2)])
def test_int8_gives_way_where_it_strays_or_doubts(ecg, int8_at_once, monkeypatch, limit, value):
    monkeypatch.setattr(precision, limit, value)
    fast, exact = (beatimg.classify(ecg, precision=p) for p in ("auto", "fp32"))
    np.testing.assert_array_equal(fast.probabilities, exact.probabilities)


def test_an_unknown_precision_is_refused(ecg):
    with pytest.raises(beatimg.BeatimgError, match="fp32"):
        beatimg.classify(ecg, precision="fp64")
