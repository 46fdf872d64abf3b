import numpy as np
import pytest
import torch
from torch.utils.data import DataLoader
from torchvision.transforms import ToTensor, v2

import beatimg
from beatimg.datasets.samplers import beat_weights, mixed_weights, sample_epoch
from beatimg.segments.cut import from_rows
from beatimg.segments.table import Track, concatenate

PLOT_1D = {"input.style": "plot", "model": {"name": "acharya"}, "train.augment": {}}


@pytest.fixture
def data(tiny):
    return beatimg.load_dataset("demo", tiny)


def test_a_plain_dataloader_with_workers_gives_the_same_batches(data):
    plain, workers = (list(DataLoader(data.test, 50, num_workers=n)) for n in (0, 2))
    for (x, y), (x2, y2) in zip(plain, workers, strict=True):
        assert torch.equal(x, x2) and torch.equal(y, y2)
    assert plain[0][0].shape == (50, 3, 32, 32) and torch.equal(plain[0][0][7], data.test[7][0])
    names = np.array(data.test.classes)[torch.cat([y for _, y in plain])]
    np.testing.assert_array_equal(names, data.test.segments.label)


def test_only_training_is_augmented_and_torch_seeds_it(data):
    assert torch.equal(data.validation[0][0], data.validation[0][0])
    torch.manual_seed(1)
    first, second = data.train[0][0], data.train[0][0]
    torch.manual_seed(1)
    assert torch.equal(first, data.train[0][0]) and not torch.equal(first, second)
    one, other = (x for x, _ in DataLoader(data.train, batch_sampler=[[0], [0]], num_workers=2))
    assert not torch.equal(one, other)


@pytest.mark.parametrize("key", ["rotation_deg", "shift_s", "stretch", "gain", "flip_share"])
def test_each_augmentation_changes_the_picture(tiny, key):
    overrides = {**tiny, "train.augment": {}, f"train.augment.{key}": 1}
    train = beatimg.load_dataset("demo", overrides).train
    rows = np.arange(8)
    assert not torch.equal(train.batch(rows)[0], train.batch(rows, np.random.default_rng(0))[0])


def test_recorded_noise_reaches_the_beat_and_not_the_usual_beat(real, tiny):
    real("nstdb")
    overrides = {**tiny, "train.augment": {}, "train.augment.noise_share": 1}
    train, rows = beatimg.load_dataset("demo", overrides).train, np.arange(8)
    changed = train.batch(rows)[0] != train.batch(rows, np.random.default_rng(0))[0]
    assert changed.any(dim=(0, 2, 3)).tolist() == [True, False, True]


def test_torchvision_transforms(data):
    plain = data.test[0][0]
    data.test.transform = v2.RandomHorizontalFlip(1)
    assert torch.equal(data.test[0][0], plain.flip(-1))
    data.test.transform = ToTensor()
    with pytest.raises(beatimg.BeatimgError, match="leave out ToTensor"):
        data.test[0]


def test_weighted_sampling_gives_the_asked_mix(data):
    segments, mix = data.train.segments, {"N": 0.4, "S": 0.3, "V": 0.2, "F": 0.1}
    weights = beat_weights(segments, "record", mix)
    drawn = segments.label[sample_epoch(len(segments), 20000, weights, np.random.default_rng(0))]
    assert {name: (drawn == name).mean() for name in mix} == pytest.approx(mix, abs=0.015)
    normal = segments.label == "N"
    sizes = np.bincount(segments.track[normal])[segments.track[normal]]
    assert np.ptp(weights[normal] * np.sqrt(sizes)) < 1e-12
    equal = beat_weights(segments, "class", {})
    assert [equal[segments.label == name].sum() for name in mix] == pytest.approx([0.25] * 4)


def test_shuffling_draws_every_beat_before_any_twice():
    rows = sample_epoch(10, 25, None, np.random.default_rng(0))
    assert sorted(rows[:10]) == sorted(rows[10:20]) == list(range(10)) and len(rows) == 25


def test_smote_balances_training_and_touches_nothing_else(tiny):
    plain = beatimg.load_dataset("demo", {**tiny, **PLOT_1D})
    smote = beatimg.load_dataset("demo", {**tiny, **PLOT_1D, "train.smote": True})
    assert set(np.bincount(smote.train.targets)) == {np.bincount(plain.train.targets).max()}
    for part in ("validation", "test"):
        assert torch.equal(*(getattr(d, part).batch(slice(None))[0] for d in (plain, smote)))
    real_beats = plain.train.batch(plain.train.targets == 2)[0]
    made_up = smote.train.batch(smote.train.targets == 2)[0]
    assert (made_up <= real_beats.amax(0) + 1e-5).all() and (
        made_up >= real_beats.amin(0) - 1e-5
    ).all()


def test_a_further_lead_of_a_test_beat_never_trains(ecg, write_record):
    write_record("own", "a", ecg, ("II", "V1"))
    overrides = {
        "data.databases": "own",
        "data.extra_leads": True,
        "split.protocol": "intra-holdout",
    }
    data = beatimg.load_dataset("demo", overrides)
    assert set(np.unique(data.train.segments.sample, return_counts=True)[1]) == {2}
    assert not set(data.train.segments.sample) & set(data.test.segments.sample)
    assert set(data.test.segments.of_track("lead")) == {"II"}


def test_a_patients_own_beats_get_their_share():
    labels = np.array(list("N" * 90 + "V" * 10 + "N" * 16 + "S"))
    parts = [
        from_rows(np.zeros((len(x), 2)), x, Track(f"{len(x)}")) for x in np.split(labels, [100])
    ]
    segments, own = concatenate(parts), np.arange(117) >= 100
    weights = mixed_weights(segments, [(own, 0.25, "sqrt", {}), (~own, 0.75, "class", {})])
    assert weights[own].sum() == pytest.approx(0.25) and weights.sum() == pytest.approx(1)
    assert weights[-1] == pytest.approx(0.25 / 5)
