"""Write the docs' tables from the files in results/.

A table stands between `<!-- table KIND NAME... -->` and `<!-- end -->`. Each KIND is a function in
maintenance/tables/, and each NAME a file in results/.
"""

import re

from tables import measures, review, runs, speed, sweeps, weights
from tables.common import ROOT, load

PAGES = (
    *("README.md", "docs/method.md", "docs/performance.md", "docs/results.md"),
    *(
        "docs/encodings.md",
        "docs/measures.md",
        "docs/models.md",
        "docs/review.md",
        "docs/studies.md",
    ),
    "beatimg/classifier/weights/MODEL_CARD.md",
)
KINDS = {
    name: kind
    for module in (measures, review, runs, speed, sweeps, weights)
    for name, kind in vars(module).items()
    if getattr(kind, "__module__", None) == module.__name__
}


def with_tables(text: str) -> str:
    def fill(found: re.Match[str]) -> str:
        kind, *names = found[1].split()
        return f"<!-- table {found[1]} -->\n{KINDS[kind](*map(load, names))}<!-- end -->"

    return re.sub(r"<!-- table ([\w -]+?) -->.*?<!-- end -->", fill, text, flags=re.S)


if __name__ == "__main__":
    for page in PAGES:
        (ROOT / page).write_text(with_tables((ROOT / page).read_text("utf-8")), "utf-8")
