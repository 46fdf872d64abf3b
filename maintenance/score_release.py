"""Measure the scorecard of an earlier release, which `beatimg scorecard` shows beside today's.

python maintenance/score_release.py CHECKOUT [--part development]

CHECKOUT is a folder with that release's source. It labels the files, in a process of its own, and
today's code scores the labels.
"""

import argparse
import json
import pickle
import subprocess
import sys
from pathlib import Path

from beatimg.beats import Episode
from beatimg.scorecard.cases import Calls, Trial
from beatimg.scorecard.scoring import EARLIER_SCORES as KEPT
from beatimg.scorecard.scoring import PARTS, records_of, scorecard
from keep_results import as_text

LABELLER = """
import pickle, sys, warnings, beatimg
warnings.simplefilter("ignore")
while sys.stdin.buffer.peek(1):
    source, peaks = pickle.load(sys.stdin.buffer)
    try:
        source = source if isinstance(source, str) else [beatimg.Recording(*x) for x in source]
        r = beatimg.classify(source, peaks=peaks)
        answer = r.samples, r.labels, [vars(e) for e in r.episodes], bool(r.warnings)
    except beatimg.BeatimgError:
        answer = None
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--part", choices=PARTS, default=PARTS[0])
    options = parser.parse_args()
    command, pipe = [sys.executable, "-c", LABELLER], subprocess.PIPE
    with subprocess.Popen(command, cwd=options.checkout, stdin=pipe, stdout=pipe) as old:

        def call(trial: Trial) -> Calls:
            assert old.stdin and old.stdout
            if isinstance(trial.source, Path):
                pickle.dump((str(trial.source.absolute()), trial.peaks), old.stdin)
            else:
                leads = [(x.signal, x.fs, x.name, x.lead) for x in trial.source]
                pickle.dump((leads, trial.peaks), old.stdin)
            old.stdin.flush()
            if (answer := pickle.load(old.stdout)) is None:
                return Calls()
            samples, labels, episodes, warned = answer
            return Calls(samples, labels, [Episode(**fields) for fields in episodes], warned)

        found = scorecard(records_of(options.part, allow_partial=True), call, options.part)
    kept = json.loads(KEPT.read_text("utf-8")) if KEPT.exists() else {"format_version": 1}
    KEPT.write_text(as_text(kept | {options.part: found}), "utf-8")


if __name__ == "__main__":
    main()
