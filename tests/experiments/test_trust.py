"""Fine-tuning on labels of unequal worth, and what it keeps of the source."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.databases.catalogue import get_card
from beatimg.databases.simulator import simulate
from beatimg.experiments.transfer_scores import source_is_better
from beatimg.io.labels import read_labels
from beatimg.training.epochs import sampling_weights
from beatimg.training.options import Training

pytestmark = pytest.mark.filterwarnings("ignore:No beat is labelled", "ignore:The held-back")


@pytest.mark.parametrize(
    ("text", "origins"),
    [
        ("sample,label\n1,N\n2,V", ["person", "person"]),
        ("sample;label;p_N;p_V\n1;N;0,9;0,1\n2;v;0,9;0,1\n3;Q;0,5;0,5", ["", "person", ""]),
        (
            "sample,label,p_N,p_V,origin\n1,N,1,0,model\n2,V,1,0,model\n3,V,1,0,spread\n"
            "4,N,1,0,person\n5,V,,,",
            ["model", "person", "spread", "person", "person"],
        ),
    ],
)
def test_a_label_file_says_who_gave_each_label(text, origins):
    Path("beats.csv").write_text(text)
    assert read_labels(Path("beats.csv")).origins == origins


@pytest.mark.slow
def test_checked_labels_weigh_more_and_alone_are_scored(tiny_run):
    np.save("ecg.npy", simulate(40, 120).signal)
    result = beatimg.classify("ecg.npy", 360, model=tiny_run.model)
    result.save("c")
    origin = np.where(np.arange(len(result)) < 24, "person", "model")
    result.to_dataframe().assign(origin=origin).to_csv("c/beats.csv", index=False)
    run = beatimg.finetune("c", model=tiny_run.model, epochs=1, overrides=["train.epoch_beats=16"])
    assert run.metrics["beats"] == 6 and "labels that a person gave: 24" in run.report.read_text()
    train = beatimg.load_dataset(run.folder, ["train.rehearsal_share=0"]).train
    checked = train.segments.sample <= result.samples[23]
    assert len(train) > 100 and checked.sum() < 18
    assert sampling_weights(train, Training(sampler="sqrt"), None)[checked].sum() == pytest.approx(
        0.5
    )


@pytest.fixture
def watch():
    """Recordings that are all called normal, though they hold the simulator's ectopic beats."""
    Path("watch").mkdir()
    for k in range(8):
        np.save(f"watch/w{k}.npy", simulate(200 + k, 20).signal)
    rows = "".join(f"w{k};{'AF' if k == 0 else 'Normal'};360\n" for k in range(8))
    Path("watch/labels.csv").write_text("Recording;Label;fs\n" + rows)


@pytest.mark.slow
@pytest.mark.usefixtures("watch")
def test_one_label_a_recording_teaches_the_beats(tiny_run, command):
    assert get_card("watch/labels.csv").rows["w0"].codes == ("AFIB",)
    code, out, _ = command(
        *("finetune", "watch", "--model", tiny_run.model, "--out", "t", "--lr", 3e-3),
        *("--set", "train.rehearsal_share=0"),
    )
    found = beatimg.Run.open("t").metrics
    assert code == 0 and "Normal recordings with an ectopic beat" in out
    assert found["accuracy"] > found["transfer"]["before"]["accuracy"] + 0.05
    assert not set(found["records"]["test"]) & set(found["records"]["train"])
    assert found["transfer"]["recordings"]["before"]["normal_with_ectopic_beat"] == 1


@pytest.mark.usefixtures("watch")
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("w9,normal,360", "line 3.*'w9' is not in"),
        ("w1,nromal,360", "line 3.*Did you mean 'normal'"),
        ("w0.npy,AF,360", "line 3.*listed twice"),
        ("w1,normal,fast", "line 3.*fs"),
        ("w1,normal,360", "at least 3 patients"),
    ],
)
def test_a_bad_list_of_recordings_is_named(tiny_run, row, message):
    Path("watch/labels.csv").write_text(f"file,label,fs\nw0.npy,normal,360\n{row}\n")
    with pytest.raises(BeatimgError, match=message):
        beatimg.finetune("watch/labels.csv", model=tiny_run.model)


@pytest.mark.slow
def test_rehearsal_keeps_a_class_that_the_labels_lack(tiny_run):
    # This user labels only normal beats, and takes their patient's S beats for normal too.
    ecg = simulate(40, 120)
    kept = ecg.annotations[np.isin(ecg.annotations.symbols, ["N", "A", "F"])]
    own = replace(ecg, annotations=beatimg.Annotations(kept.samples, ["N"] * len(kept.samples)))
    others = [simulate(k, 40) for k in (90, 91, 92)]

    def f1_of_v(share, seed=0):
        more = {"train.rehearsal_share": share}
        run = beatimg.finetune(own, model=tiny_run.model, lr=1e-2, overrides=more, seed=seed)
        return beatimg.evaluate(others, model=run.model)["classes"]["V"]["f1"]

    # At this learning rate a tiny network can still collapse with one seed.
    assert np.mean([f1_of_v(0.4, seed) for seed in range(3)]) > f1_of_v(0) + 0.2


@pytest.mark.slow
def test_a_run_says_when_the_source_is_better(tiny_run):
    more = {"train.rehearsal_share": 0, "train.epoch_beats": 128}
    with pytest.warns(BeatimgWarning, match="source is the better model"):
        run = beatimg.finetune(simulate(40, 120), model=tiny_run.model, lr=1.0, overrides=more)
    assert "source is the better model" in run.report.read_text()
    assert not source_is_better(run.metrics["transfer"], {"macro_f1": 1.0})
