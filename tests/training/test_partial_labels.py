import numpy as np
import pytest
import torch
from torch.nn import functional

import beatimg
from beatimg.classes import AF, ARTEFACT, PACED, VT
from beatimg.databases.catalogue import get_card
from beatimg.datasets import partial_labels
from beatimg.datasets.hard_rhythms import sample_any_rhythm
from beatimg.datasets.real_rhythms import read_rhythms, sample_excerpt
from beatimg.datasets.rhythms import ATRIAL, BLOCKED, FIBRILLATING
from beatimg.datasets.samplers import hard_normal_emphasis
from beatimg.training.calibration import fit_temperature
from beatimg.training.losses import Loss
from beatimg.training.options import Training

LOGITS = torch.randn(6, 8, generator=torch.Generator().manual_seed(0))
UNKNOWN = [-1] * 4


def loss(rows, logits=LOGITS, taught=None):
    return Loss(Training(), np.zeros(1, int), 4)(logits, torch.tensor(rows * 6), taught).item()


def test_a_set_of_classes_costs_the_log_of_its_chance():
    chances = LOGITS[:, :4].softmax(1)
    assert loss([[0, 1, 0, 0, *UNKNOWN]]) == pytest.approx(-chances[:, 1].log().mean().item())
    assert loss([[1, 0, 1, 1, *UNKNOWN]]) == pytest.approx(-(1 - chances[:, 1]).log().mean().item())
    in_af = -functional.logsigmoid(LOGITS[:, 4 + AF]).mean().item() / 2
    assert loss([[1, 1, 1, 1, -1, 1, -1, -1]]) == pytest.approx(in_af, abs=1e-6)


def test_a_rehearsed_beat_costs_its_distance_from_the_source():
    logits, taught = LOGITS[:, :4], LOGITS[:, 4:]
    expected = functional.kl_div(logits.log_softmax(1), taught.softmax(1), reduction="batchmean")
    assert loss([[0, 0, 0, 0, *UNKNOWN]], logits, taught) == pytest.approx(expected.item())


def test_the_temperature_undoes_overconfidence():
    generator = torch.Generator().manual_seed(0)
    logits = 2 * torch.randn(20_000, 4, generator=generator)
    targets = torch.multinomial(logits.softmax(1), 1, generator=generator)[:, 0]
    assert fit_temperature(1.7 * logits, targets) == pytest.approx(1.7, rel=0.03)


@pytest.mark.parametrize(
    ("names", "label", "af"),
    [
        ({"NORMAL", "SINUS"}, "N", 0),
        ({"AFIB"}, "N|V|F", 1),
        ({"SINUS", "PAC", "PVC"}, "N|S|V|F", 0),
        ({"SINUS", "PAC"}, "N|S", 0),
        ({"OTHER"}, "N|S|V|F", 0),
        (set(), "N|S|V|F", -1),
    ],
)
def test_a_recordings_label_allows_a_set_of_classes(names, label, af):
    labels, findings = partial_labels.of_recording(names, np.arange(3) * 300)
    assert set(labels) == {label} and set(findings[:, AF]) == {af}


def test_annotations_give_findings():
    symbols = list("+NN/+NVVVVN")
    notes = ["(N", "", "", "", "(AFIB", *[""] * 6]
    marks = beatimg.Annotations(np.arange(11) * 150, symbols, notes)
    _, (labels, findings) = partial_labels.of_beats(get_card("mitdb"), marks, 360)
    assert labels.tolist() == ["N", "N", "N|S|V|F", *"NVVVVN"]
    assert findings[:, AF].tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 1]
    assert findings[:, VT].tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 0]
    assert np.flatnonzero(findings[:, PACED]).tolist() == [2]


def test_every_kind_of_rhythm_is_made_and_runs_forwards():
    kinds = set()
    for seed in range(300):
        times, own = sample_any_rhythm(0.8, 10 + seed % 3 * 20, np.random.default_rng(seed))
        assert times[0] > 0 and np.diff(times).min() > 0.1 and len(times) == len(own)
        kinds |= set(own.tolist())
    assert kinds == set(range(BLOCKED + 1))


def test_real_rhythms_keep_their_beats(real):
    real("labels-only")
    for _ in range(2):  # The second reading is from the cache.
        (rhythm,) = read_rhythms([(get_card("ltafdb"), "00")], False).values()
        assert 50_000 < len(rhythm[0]) < 200_000 and {ATRIAL, FIBRILLATING} <= set(rhythm[1])
    times, _ = sample_excerpt([rhythm], 0.8, 30, np.random.default_rng(0))
    assert 20 < times[-1] < 42 and np.diff(times).min() > 0.2


def test_an_early_normal_beat_is_sampled_more(ecg):
    symbols = np.where(ecg.annotations.symbols == "A", "N", ecg.annotations.symbols)
    marks = beatimg.Annotations(ecg.annotations.samples, symbols)
    recording = beatimg.Recording(ecg.signal, 360, annotations=marks)
    data = beatimg.BeatDataset.from_recordings(recording, like=beatimg.load_model())
    emphasis = hard_normal_emphasis(data.segments, data.preparation, 5)
    assert set(emphasis[ecg.annotations.symbols == "A"]) == {6} and np.median(emphasis) < 1.5
    assert set(emphasis[symbols == "V"]) == {1}


@pytest.mark.slow
def test_only_training_patients_train_and_every_finding_has_beats(real):
    real("cinc2017")
    more = {"train.made_up_records": 60, "train.noisy_records": 20}
    data = beatimg.load_dataset("pretrained", more, budget="smoke")
    train = data.train.segments
    assert set(train.of_track("role")) == {"", "weak", "noisy", "synthetic"}
    assert not set(train.patient) & {*data.test.segments.patient, *data.validation.segments.patient}
    assert all((train.findings[:, k] == 1).any() for k in (ARTEFACT, AF, VT, PACED))
    assert (data.test.targets >= 0).all() and set(data.test.segments.of_track("role")) == {""}
