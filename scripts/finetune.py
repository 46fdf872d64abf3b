"""Adapt the bundled weights to labelled beats of your own, and compare before and after.

python scripts/finetune.py runs/my-ecg/beats.csv
python scripts/finetune.py svdb --records 821,822
"""

import argparse

import beatimg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", help="corrected beats.csv files, folders or a database")
    parser.add_argument("--records", default=())
    parser.add_argument("--epochs", type=int)
    options = parser.parse_args()

    run = beatimg.finetune(options.data, records=options.records, epochs=options.epochs, freeze=1)

    before, after = run.metrics["transfer"]["before"], run.metrics
    for name, scores in after["classes"].items():
        if scores["support"]:
            print(
                f"{name}: F1 {before['classes'][name]['f1']:.3f} before, {scores['f1']:.3f} after"
            )
    print(f"Use it: beatimg.classify(recording, model={str(run.model)!r})")


if __name__ == "__main__":
    main()
