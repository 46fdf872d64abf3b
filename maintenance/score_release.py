"""Measure the scorecard of an earlier release, which `beatimg scorecard` shows beside today's.

python maintenance/score_release.py CHECKOUT [--part development]

CHECKOUT is a folder with that release's source. It labels the files, in a process of its own, and
today's code scores the labels.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from beatimg.experiments.scorecard import PARTS, Calls, records_of, scorecard
from keep_results import as_text

KEPT = Path(__file__).parents[1] / "beatimg/experiments/scorecard-0.1.json"
LABELLER = """
import json, sys, warnings, beatimg
warnings.simplefilter("ignore")
for line in sys.stdin:
    try:
        result = beatimg.classify(line.strip())
        print(json.dumps([result.samples.tolist(), result.labels.tolist()]), flush=True)
    except beatimg.BeatimgError:
        print("[[], []]", flush=True)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--part", choices=PARTS, default=PARTS[0])
    options = parser.parse_args()
    command, pipe = [sys.executable, "-c", LABELLER], subprocess.PIPE
    with subprocess.Popen(command, cwd=options.checkout, stdin=pipe, stdout=pipe, text=True) as old:

        def call(path: Path) -> Calls:
            assert old.stdin and old.stdout
            print(path.absolute(), file=old.stdin, flush=True)
            samples, labels = json.loads(old.stdout.readline())
            return Calls(np.array(samples, np.int64), np.array(labels, str))

        found = scorecard(records_of(options.part, allow_partial=True), call)
    kept = json.loads(KEPT.read_text("utf-8")) if KEPT.exists() else {"format_version": 1}
    KEPT.write_text(as_text(kept | {options.part: found}), "utf-8")


if __name__ == "__main__":
    main()
