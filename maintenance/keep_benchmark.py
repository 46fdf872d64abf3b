"""Keep the benchmark's figures in results/benchmark.json.

python scripts/benchmark.py [PART...] | python maintenance/keep_benchmark.py
"""

import json
import sys

from keep_results import RESULTS, as_text

if __name__ == "__main__":
    path = RESULTS / "benchmark.json"
    for line in sys.stdin:
        kept, new = json.loads(path.read_text("utf-8")), json.loads(line)
        commit, parts = new.pop("commit"), set(new) - {"hardware"}
        new["commits"] = kept["commits"] | dict.fromkeys(parts, commit)
        path.write_text(as_text(kept | new), "utf-8")
