"""Adapt ready weights to labelled beats of another source, and compare before and after.

python scripts/finetune.py svdb --records 800,828,849,867,873
python scripts/finetune.py runs/my-ecg/beats.csv --model bundled

The default weights, ds1, have seen half of MIT-BIH and nothing else.
"""

import argparse

import beatimg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", help="corrected beats.csv files, folders or a database")
    parser.add_argument("--model", default="ds1", help=f"any of {beatimg.list_weights()}, or a run")
    parser.add_argument("--records", default=())
    parser.add_argument("--epochs", type=int)
    options = parser.parse_args()

    run = beatimg.finetune(
        options.data, model=options.model, records=options.records, epochs=options.epochs, freeze=1
    )

    before, after = run.metrics["transfer"]["before"], run.metrics
    print(after["protocol_text"])
    for name, scores in after["classes"].items():
        if scores["support"]:
            print(
                f"{name}: F1 {before['classes'][name]['f1']:.3f} before, {scores['f1']:.3f} after"
            )
    for note in after["notes"]:
        print(f"Note: {note}")
    if after["macro_f1"] >= before["macro_f1"]:
        print(f"Use it: beatimg.classify(recording, model={str(run.model)!r})")


if __name__ == "__main__":
    main()
