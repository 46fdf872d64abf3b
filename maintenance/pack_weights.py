"""Pack a run's model as ready weights: in half precision, scored again, and with a card.

python maintenance/pack_weights.py ds1 runs/inter-patient
python maintenance/pack_weights.py densenet-mitdb runs/densenet-mitdb

It writes beatimg/classifier/ready/NAME/ and results/weights-NAME.json.
"""

import argparse
import shutil
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

import beatimg
from beatimg.classifier.bundled import READY, RECIPE_OF
from beatimg.classifier.model import CONFIG, FORMAT_VERSION, WEIGHTS, write_model
from beatimg.classifier.predict import predict
from beatimg.console import duration
from beatimg.files import read_json, write_json, write_text
from beatimg.report.comparison import markdown_table
from beatimg.report.page import number, percent
from keep_results import RESULTS, as_text, of_run, scores_of

CARD = "MODEL_CARD.md"
MOST_BYTES = 6_000_000
ABOUT = {
    "ds1": """\
The compact DenseNet on context images, trained on the 22 MIT-BIH records of DS1 and on synthetic
recordings made from their beats. Use it for inter-patient comparisons on DS2, and as the source of
a transfer to any other database.

- It has no auxiliary outputs, so it finds no AF, pacing or artefacts. To label recordings, prefer
  the bundled weights.
- Its `input.quality` is `classical`. `network` would remove mains hum and restart the template at
  a step in the lead, but with a detector that was trained on DS2 and SVDB patients. `classify` and
  `evaluate --peaks detected` do find beats with that detector, and several leads are weighted by
  it. So only scores on one lead at annotated peaks, as below, are free of those patients.
- DS2 has been scored many times while the method was developed, so a new database is the harder
  test.""",
    "densenet-mitdb": """\
The DenseNet study's network on plots of lone beats, trained on beats of all 44 unpaced MIT-BIH
records. Use it as the source of the study's transfers to SVDB and EDB.

- Its test beats come from its training patients. No MIT-BIH record can score it on a new patient.
- A lone beat shows no rhythm, so it finds few of a new patient's S beats without fine-tuning. To
  label recordings, prefer the bundled weights.""",
}


def pack(name: str, run: beatimg.Run, folder: Path) -> dict[str, Any]:
    """Write the weights and their card into `folder`, and return what is kept of their scores."""
    model = beatimg.load_model(run.model)
    if foreign := {record.split("/")[0] for record in model.config.training_records} - {"mitdb"}:
        raise SystemExit(f"Ready weights see MIT-BIH only, and these saw {', '.join(foreign)}.")
    if run.metrics["recipe"] != RECIPE_OF[name] or len(run.metrics["folds"]) > 1:
        raise SystemExit(f"{name} is the model of a run of {RECIPE_OF[name]}, with one fold.")
    with tempfile.TemporaryDirectory() as scratch:
        packed = Path(scratch, name)
        write_model(model, packed, half=True)
        if (size := (packed / WEIGHTS).stat().st_size) > MOST_BYTES:
            raise SystemExit(f"The weights take {size:,} bytes, and the limit is {MOST_BYTES:,}.")
        # No decoder was fitted for them, so they follow each release's defaults.
        config = read_json(packed / CONFIG, FORMAT_VERSION)
        write_json(packed / CONFIG, {key: x for key, x in config.items() if key != "decoder"})

        half, test = beatimg.load_model(packed), beatimg.load_dataset(run.folder).test
        if test.segments.digest() != run.metrics["test_digest"]:
            raise SystemExit("The data at hand does not give the run's test beats.")
        called = np.argmax(predict(half.network, test, len(half.classes)), 1)
        scores = beatimg.score(test.targets, called, half.classes)
        kept = of_run(run.metrics) | scores_of(scores) | {"confusion": scores["confusion"]}
        kept |= {"weights_sha256": half.config.weights_sha256, "bytes": size}
        write_text(packed / CARD, card(name, run.metrics, scores, size))
        shutil.copytree(packed, folder, dirs_exist_ok=True)
    return kept


def card(name: str, metrics: dict[str, Any], scores: dict[str, Any], size: int) -> str:
    cost, hardware = metrics["cost"], metrics["hardware"]
    keys = ("sensitivity", "precision", "f1")
    rows = [
        [label, number(values["support"], 0), *(number(values[key]) for key in keys)]
        for label, values in scores["classes"].items()
    ]
    table = markdown_table([["Class", "Test beats", "Sensitivity", "Precision", "F1"], *rows])
    notes = "".join(f"- {note}\n" for note in [metrics["budget_note"], *metrics["notes"]] if note)
    budget = f" --budget {metrics['budget']}" * (metrics["budget"] not in ("paper", "custom"))
    return f"""\
# The weights `{name}`

A research model, not a medical device. Load it with `beatimg.load_model("{name}")`, or pass
`--model {name}`. It has seen neither SVDB nor EDB.

{ABOUT[name]}

## Scores

{textwrap.fill(metrics["protocol_text"], 100)}

Accuracy {percent(scores["accuracy"])}, macro F1 {number(scores["macro_f1"])}, and macro F1 of N, \
S, V {number(scores["macro_f1_nsv"])}. These are of the stored
half-precision weights, on one lead at the annotated peaks.

{table}
{notes}
## Training

| | |
| --- | --- |
| Command | `beatimg run {metrics["recipe"]}{budget} --seed {metrics["seed"]}` |
| Network | `{metrics["model"]}`, {cost["parameters"]:,} parameters, {size / 1e6:.1f} MB |
| Training | {cost["beats_drawn"]:,} sampled beats, {duration(cost["training_cpu_s"])} of CPU |
| Hardware | {hardware["processor"]}, threads: {hardware["threads"]}, {cost["precision"]} |
| Records | {" ".join(sorted({*metrics["records"]["train"], *metrics["records"]["validation"]}))} |
| Data | {" ".join(metrics["databases"]["mitdb"].split())} |
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=RECIPE_OF)
    parser.add_argument("run", help="the run's folder")
    options = parser.parse_args()
    run = beatimg.Run.open(options.run)
    if run.metrics["budget"] == "smoke":
        parser.error("a smoke run's model has learnt nothing")
    kept = pack(options.name, run, READY / options.name)
    write_text(RESULTS / f"weights-{options.name}.json", as_text(kept))
    print(f"Wrote {READY / options.name}: macro F1 of N, S, V {kept['macro_f1_nsv']:.3f}")


if __name__ == "__main__":
    main()
