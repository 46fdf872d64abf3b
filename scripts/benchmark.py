"""Measure beatimg's speed beside its baselines, on MIT-BIH. Run it on an idle machine.

python scripts/benchmark.py [PART...] [--keep]
"""

import argparse
import json

from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.experiments.provenance import commit, hardware
from benchmarks import classifying, drawing, growth, training, ways
from keep_results import RESULTS, as_text

PARTS = {
    "drawing": drawing.measure,
    "record": classifying.one_record,
    "day": classifying.one_day,
    "training": training.measure,
    "growth": growth.measure,
    "ways": ways.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    parser.add_argument("--keep", action="store_true", help="write results/benchmark.json")
    options = parser.parse_args()
    if strange := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(strange)}")
    card, path = get_card("mitdb"), RESULTS / "benchmark.json"
    setting = {"commit": commit(), "hardware": hardware("cpu")}
    for name in options.parts or PARTS:
        if name != "drawing":
            gather([(card, record) for record in card.records], False)
        found = {name: PARTS[name]()}
        print(as_text(found), flush=True)
        if options.keep:
            path.write_text(as_text(json.loads(path.read_text()) | setting | found), "utf-8")


if __name__ == "__main__":
    main()
