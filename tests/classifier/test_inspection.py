import numpy as np
import pytest
import torch
from torch.nn import functional

import beatimg
from beatimg import BeatDataset, BeatimgError
from beatimg.databases.simulator import simulate

ECG = simulate(7, 15)


@pytest.mark.parametrize("name", ["resnet-compact", "timm/test_resnet", "acharya"])
def test_the_last_layer_turns_the_embedding_into_the_logits(name):
    data = BeatDataset.from_recordings(ECG, size=32, dims=1 if name == "acharya" else 2)
    network = beatimg.create_model(name, input_shape=data[0][0].shape)
    features = beatimg.embed(network, data)
    assert network.training and len(features) == len(data)
    last = network.get_classifier() if "timm" in name else network.head[-1]
    torch.testing.assert_close(
        last(torch.tensor(features)), network.eval()(data.tensor(slice(None)))
    )
    np.testing.assert_allclose(beatimg.embed(network, data, [3, 1]), features[[3, 1]], atol=1e-5)


@pytest.mark.slow
def test_the_map_is_grad_cam_of_a_layer_of_at_least_eight_cells():
    torch.manual_seed(0)
    data = BeatDataset.from_recordings(ECG, size=64, encoding="gaf")
    net = beatimg.create_model("timm/test_resnet").eval().requires_grad_(False)
    stem = net.maxpool(net.act1(net.bn1(net.conv1(data.tensor(slice(4))))))
    maps = net.layer2(net.layer1(stem)).requires_grad_()
    logits = net.forward_head(net.layer4(net.layer3(maps)))
    (logits[:, 2] - logits.mean(1)).sum().backward()
    heat = (maps.grad.mean((2, 3), keepdim=True) * maps).sum(1, keepdim=True).relu().detach()
    heat = functional.interpolate(heat, (64, 64), mode="bilinear")[:, 0]
    assert maps.shape[2:] == (8, 8) and heat.max() > 0
    expected = heat / heat.amax((1, 2), keepdim=True).clamp_min(1e-12)
    for keys in ({"target": "V"}, {"target": 2, "layer": "layer2"}):
        np.testing.assert_allclose(
            beatimg.gradcam(net, data, range(4), **keys), expected, atol=1e-3
        )


def test_the_bundled_weights_give_fine_maps_and_refuse_other_inputs():
    model = beatimg.load_model()
    data = BeatDataset.from_recordings(ECG, like=model)
    maps = beatimg.gradcam(model, data, data.table.index[:6])
    assert maps.shape == (6, *data[0][0].shape[1:]) and maps.max() == 1
    # Enlarged from 3×3 cells, a map would have a rank of 3.
    assert max(np.linalg.matrix_rank(one, 1e-3) for one in maps) > 3
    for call, message in (
        (lambda: beatimg.embed(model, BeatDataset.from_recordings(ECG)), "like=model"),
        (lambda: beatimg.embed(model, data, [999]), "rows takes"),
        (lambda: beatimg.embed(model, ECG), "takes a BeatDataset"),
        (lambda: beatimg.gradcam(model, data, 0, target="X"), "Unknown class"),
        (lambda: beatimg.gradcam(model, data, 0, layer="head"), "no feature maps"),
    ):
        with pytest.raises(BeatimgError, match=message):
            call()
