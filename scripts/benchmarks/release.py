"""Today's code beside version 0.1, which is taken from the git history."""

import io
import json
import statistics
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from beatimg.databases.catalogue import get_card
from benchmarks.common import run_python

RELEASE, ROOT, ROUNDS = "a860eb0", Path(__file__).parents[2], 3
# Both versions run this, each in its own source folder.
MEASURE = """
import json, sys, time, beatimg, torch
from beatimg.training import epochs
from beatimg.training.options import Training

def timed(work, clock):
    work()
    began = clock()
    work()
    return clock() - began

found = {"classify_s": timed(lambda: beatimg.classify(sys.argv[1], lead="MLII"), time.perf_counter)}
torch.set_num_threads(1)
split = {"protocol": "intra-holdout", "train": [], "test": []}
changes = {"data.records": [208, 209, 223], "split": split, "train.made_up_records": 20}
data, options = beatimg.load_dataset("inter-patient", changes).train, Training(epoch_beats=19200)
if hasattr(epochs, "Epoch"):
    from beatimg.training.memory import reused_memory
    batches = epochs.Epoch(data, options, None, 0, 1)
    orders = range(len(batches))
else:
    from beatimg.classifier.allocator import reused_memory
    batches = epochs.Batches(data, options, 0)
    orders = epochs.plan_epoch(data, options, None, 0, 1)[1]

def draw():
    for order in orders:
        batches[order]

with reused_memory():
    found["images_a_cpu_s"] = options.epoch_beats / timed(draw, time.process_time)
print(json.dumps(found))
"""


def measure() -> dict[str, Any]:
    record = get_card("mitdb").base("100").absolute()
    with tempfile.TemporaryDirectory() as folder:
        source = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(source)) as archive:
            archive.extractall(folder, filter="data")
        places = {"release": Path(folder), "ours": ROOT}
        rounds = [
            {
                name: json.loads(run_python("-c", MEASURE, record, cwd=at))
                for name, at in places.items()
            }
            for _ in range(ROUNDS)
        ]
    return {
        name: {key: statistics.median(row[name][key] for row in rounds) for key in own}
        for name, own in rounds[0].items()
    }
