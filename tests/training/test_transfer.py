from pathlib import Path

import numpy as np
import pytest
import torch

from beatimg import BeatimgError
from beatimg.classifier.model import Model, ModelConfig, read_model, write_model
from beatimg.databases.catalogue import get_card
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.records import record_segments
from beatimg.models.parts import blocks_of, head_keys
from beatimg.models.registry import full_options
from beatimg.segments.preparation import Preparation
from beatimg.training.loop import fit
from beatimg.training.options import Training
from beatimg.training.transfer import Transfer, adapt, descendant, rate_shares

PREPARATION = Preparation(size=64, points=187)


def source_of(name):
    config = ModelConfig(
        model=name, options=full_options(name, {}), classes="N,S,V,F", input=PREPARATION
    )
    torch.manual_seed(1)
    return Model(config.build(), config)


def tuned(source, epochs=1, changes=None, **choices):
    transfer = Transfer(**choices)
    config = descendant(source.config.model_copy(update=changes), source.config, transfer)
    network = adapt(source, config, transfer)
    segments = record_segments(get_card("simulated"), "sim00", PREPARATION, first_s=10)
    data = BeatDataset(segments, PREPARATION, "NSVF", dims=config.dims)
    options = Training(epochs=epochs, epoch_beats=16, batch_size=8, weight_decay=0.1)
    fit(network, data, data, options, 0, shares=rate_shares(network, transfer.early_lr_share))
    return Model(network, config)


def unchanged(source, model):
    old = source.network.state_dict()
    return {k for k, v in model.network.state_dict().items() if k in old and torch.equal(v, old[k])}


@pytest.mark.parametrize(
    ("name", "freeze", "prefixes"),
    [
        ("densenet-compact", "none", ()),
        ("densenet-compact", 2, ("features.stem", "features.block1")),
        ("densenet-compact", "block1", ("features.stem", "features.block1")),
        ("densenet-compact", "all", ("features",)),
        ("resnet20", "all", ("features",)),
        ("timm/resnet10t", "layer1", ("conv1", "bn1", "layer1")),
    ],
)
def test_frozen_weights_and_statistics_stay_bit_identical(name, freeze, prefixes):
    source = source_of(name)
    frozen = {key for key in source.network.state_dict() if key.startswith(prefixes)}
    assert unchanged(source, tuned(source, 2, freeze=freeze)) == frozen
    assert not prefixes or any("running_var" in key for key in frozen)


@pytest.mark.parametrize("name", ["densenet-compact", "timm/resnet10t"])
def test_a_new_head_takes_other_classes_and_keeps_the_rest(name):
    source = source_of(name)
    model = tuned(source, 0, {"classes": ("N", "wide")}, head="new")
    head = head_keys(source.network)
    assert unchanged(source, model) >= set(source.network.state_dict()) - head
    assert not any(key.endswith("weight") for key in head & unchanged(source, model))
    assert model.network(torch.zeros(2, 3, 64, 64)).shape == (2, 2)


def test_a_head_network_on_a_frozen_base_is_saved_and_tuned_again():
    source = source_of("mansar")
    model = tuned(source, head="baber", freeze="all")
    assert unchanged(source, model) == {k for k in source.network.state_dict() if "features" in k}
    write_model(model, Path("model"))
    loaded, x = read_model("model"), torch.rand(3, 1, 187)
    assert torch.equal(loaded.network(x), model.network.eval()(x))
    again = tuned(loaded)
    assert again.config.head == "baber" and len(again.config.lineage) == 2
    assert again.config.lineage[1].weights_sha256 == loaded.config.weights_sha256 != ""


def test_early_blocks_move_by_their_share_of_the_rate():
    source = source_of("densenet-compact")
    old, new = blocks_of(source.network), blocks_of(tuned(source, early_lr_share=0.01).network)
    # Adam moves a weight by about the rate in each of the two steps.
    moves = [(new[name][0] - old[name][0]).abs().max().item() / 2e-3 for name in old]
    np.testing.assert_allclose(moves, 0.01 ** (1 - np.arange(7) / 7), rtol=0.1)


@pytest.mark.parametrize(
    ("changes", "choices", "message"),
    [
        ({"options": {"stem_filters": 8}}, {"head": "new"}, r"layer features\.stem\.0\.weight is"),
        ({"model": "jun2d", "options": {}}, {"head": "new"}, "layer features.* absent"),
        ({"classes": ("V", "F", "S", "N")}, {}, "last layer.*--head new"),
        (None, {"freeze": "blok1"}, "Did you mean 'block1'"),
        (None, {"freeze": "9"}, "There are 7"),
        (None, {"head": "baber"}, "does not fit"),
        (None, {"head": "neww"}, "Did you mean 'new'"),
    ],
)
def test_what_does_not_fit_is_named(changes, choices, message):
    with pytest.raises(BeatimgError, match=message):
        tuned(source_of("densenet-compact"), 0, changes, **choices)
