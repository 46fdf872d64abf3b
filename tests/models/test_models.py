import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch
from torch import nn

from beatimg import BeatimgError, create_model, list_models
from beatimg.classifier.export import export_onnx
from beatimg.classifier.gradcam import grad_cam
from beatimg.classifier.model import Model, ModelConfig, read_model, write_model
from beatimg.models.registry import full_options, get_entry
from beatimg.segments.preparation import Preparation


def parameters(model):
    return sum(p.numel() for p in model.parameters())


@pytest.mark.slow
@pytest.mark.parametrize("name", [*list_models(), "timm/resnet10t"])
def test_the_contract(name):
    torch.manual_seed(0)
    preparation = Preparation(size=80 if name == "taguchi" else 32, points=96, grey=name == "jun2d")
    config = ModelConfig(
        model=name, options=full_options(name, {}), classes="N,V", input=preparation
    )
    model, shape = config.build(), preparation.shape(get_entry(name).dims)
    y = torch.arange(8) % 2
    x = torch.randn(8, *shape) + y.reshape(-1, *[1] * len(shape))

    def loss():
        torch.manual_seed(0)  # So that dropout's luck does not hide the gain.
        return nn.functional.cross_entropy(model(x), y)

    optimizer, before = torch.optim.Adam(model.parameters(), 3e-4), loss().item()
    for _ in range(8):
        optimizer.zero_grad()
        loss().backward()
        optimizer.step()
    assert loss().item() < before

    logits = model.eval()(x).detach()
    assert logits.shape == (8, 2)
    assert torch.equal(model.forward_head(model.forward_features(x)), logits)
    assert grad_cam(model, x, y).shape == (8, *shape[1:])

    write_model(Model(model, config), Path("model"))
    loaded = read_model("model")
    torch.testing.assert_close(loaded.network(x), logits, atol=1e-4, rtol=1e-4)

    export_onnx(loaded, Path("model.onnx"))
    session = onnxruntime.InferenceSession("model.onnx")
    (exported,) = session.run(["logits"], {"input": x[:5].numpy()})
    np.testing.assert_allclose(exported, logits[:5], atol=1e-4, rtol=1e-4)
    metadata = session.get_modelmeta().custom_metadata_map
    assert Preparation(**json.loads(metadata["preprocessing"])) == preparation
    assert json.loads(metadata["classes"]) == ["N", "V"]

    features = model.forward_features(x)
    model.reset_classifier(7)
    assert model(x).shape == (8, 7) and torch.equal(model.forward_features(x), features)


@pytest.mark.slow
@pytest.mark.parametrize("name", list_models())
def test_each_model_takes_its_studys_input(name):
    with torch.device("meta"):
        assert create_model(name, 5)(torch.zeros(2, *get_entry(name).shape)).shape == (2, 5)


def test_densenet_is_the_studys():
    model = create_model("densenet", num_classes=4).eval()
    assert model.forward_features(torch.zeros(1, 3, 128, 128)).shape == (1, 64, 16, 16)
    assert parameters(model) == pytest.approx(8.8e6, rel=0.01)
    block = [m for m in model.features.block2.modules() if isinstance(m, nn.Conv2d)]
    assert [m.in_channels for m in block] == [128, 32, 64, 96, 128]
    assert block[0].weight.std().item() == pytest.approx((2 / (128 * 9)) ** 0.5, rel=0.03)
    assert model.head[1].weight.std().item() == pytest.approx((2 / (16384 + 512)) ** 0.5, rel=0.03)


def test_mansar_has_the_published_size():
    assert parameters(create_model("mansar", 5)) == 254_901


@pytest.mark.slow
@pytest.mark.parametrize("row", range(1, 37))
def test_every_taguchi_row_takes_a_training_step(row):
    model = create_model("taguchi", 5, row=row, hidden=32)
    before = model.features.conv1.weight.clone()
    nn.functional.cross_entropy(model(torch.randn(1, 3, 250, 250)), torch.tensor([1])).backward()
    torch.optim.SGD(model.parameters(), 1e-3).step()
    assert not torch.equal(model.features.conv1.weight, before)


def test_taguchi_defaults_to_row_21_and_takes_single_factors():
    with torch.device("meta"):
        layers = create_model("taguchi", conv2_filters=64).features
    assert (layers.conv1.kernel_size, layers.conv1.stride) == ((20, 20), (4, 4))
    assert (layers.conv2.padding, layers.conv2.out_channels, layers.pool2.stride) == ((4, 4), 64, 3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("taguchi", {"conv2_kernel": 90}, "layer conv2"),
        ("taguchi", {"pool1_kernel": 90}, "layer pool1"),
        ("taguchi", {"row": 37}, "row"),
        ("densnet", {}, "Did you mean 'densenet'"),
        ("densenet", {"stem_strid": 2}, "Did you mean 'stem_stride'"),
        ("timm/resnet188", {}, "Did you mean 'resnet18'"),
        ("timm/local-dir:somewhere", {}, "Unknown timm model"),
    ],
)
def test_mistakes_are_named(name, options, message):
    with pytest.raises(BeatimgError, match=message):
        create_model(name, **options)
