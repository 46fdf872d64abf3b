"""Measure beatimg's speed beside its baselines, on MIT-BIH. Run it on an idle machine.

python scripts/benchmark.py [PART...]

Each part prints one line of JSON, which maintenance/keep_benchmark.py keeps for the docs.
"""

import argparse
import json

from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.experiments.provenance import commit, hardware
from benchmarks import classifying, drawing, encodings, growth, review, training

PARTS = {
    "drawing": drawing.measure,
    "encodings": encodings.measure,
    "strip": classifying.strip,
    "day": classifying.day,
    "cohort": classifying.cohort,
    "review": review.measure,
    "training": training.measure,
    "growth": growth.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    options = parser.parse_args()
    if strange := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(strange)}")
    card = get_card("mitdb")
    setting = {"commit": commit(), "hardware": hardware("cpu")}
    for name in options.parts or PARTS:
        if name not in ("drawing", "encodings"):
            gather([(card, record) for record in card.records], False)
        print(json.dumps(setting | {name: PARTS[name]()}), flush=True)


if __name__ == "__main__":
    main()
