"""Feed a reader garbled files. Any outcome but a result or a BeatimgError is a find.

pip install atheris
python maintenance/fuzz.py text|labels|task|recipe SECONDS
"""

import contextlib
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

import atheris

# The readers are imported here, so that the fuzzer sees which of their branches an input takes.
with atheris.instrument_imports(include=["beatimg"]):
    from beatimg.databases.task import built_in_tasks, read_task
    from beatimg.errors import BeatimgError
    from beatimg.experiments.runner import recipe_text
    from beatimg.io.labels import classes_of, read_labels
    from beatimg.io.read import read
    from beatimg.recipes.files import built_in
    from beatimg.recipes.resolve import completed, resolve
    from beatimg.sweeps.trials import design_of, further_trials, trials_of

WORDS = (
    *("nan", "inf", "-1", "1e999", "0", "1e-320", "9" * 25, "null", "{}", "[]", "true", ".nan"),
    *("Hz", "ms", "time", "sample", "label", "#", "2024-02-30", "24:00:60", "<<: ", "&a ", "*a"),
    *("!!set ", "!!binary ", "? ", "~x/", "²", "\ufeff", "\0", "\\0", "\\ud800"),
)
TEXTS = (
    "time (s),ecg (mV)\n" + "".join(f"{k / 250},{k % 7 / 9:.2f}\n" for k in range(30)),
    "Name;X\nSample Rate;512,4 Hz\nLead;I\n\n" + "".join(f"{k % 5},25\n" for k in range(30)),
    "stamp\tI\tII\n"
    + "".join(f"2024-01-01T10:00:00.{4 * k:03}\t{k}\t{k % 3}\n" for k in range(30)),
    "# fs = 360\n" + " ".join(str(k % 11) for k in range(60)),
)
LABELS = ("sample,time_s,label\n77,0.2,N\n370,1.03,v\n,2.5,A\n", "label;sample\nN;1.200\nS;1.500\n")


def load_recipe(path: Path) -> None:
    for budget in (None, "cpu"):
        recipe = resolve(path, budget=budget)[0]
        recipe_text(completed(recipe))
        if recipe.sweep and recipe.sweep.repeats < 5:
            trials_of(recipe, design_of(recipe.sweep)[-1], 1)
            further_trials(recipe, 1)


def load_text(path: Path) -> None:
    for given in ({}, {"fs": 250}, {"fs": 250, "lead": 1}):
        with contextlib.suppress(BeatimgError):
            read(path, **given)  # type: ignore[arg-type]


TARGETS: dict[str, tuple[Callable[[Path], object], list[str]]] = {
    "text": (load_text, list(TEXTS)),
    "labels": (lambda path: classes_of(read_labels(path, 360), (), path), list(LABELS)),
    "task": (read_task, [path.read_text() for path in built_in_tasks().values()]),
    "recipe": (load_recipe, [path.read_text("utf-8") for path in built_in().values()]),
}


def main() -> None:
    name, seconds = sys.argv[1:]
    (load, samples), folder, seen = TARGETS[name], Path(tempfile.mkdtemp()), set()
    (folder / "corpus").mkdir()
    for k, sample in enumerate(samples):
        (folder / "corpus" / str(k)).write_text(sample, "utf-8")
    spelt = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in spelt))
    path = folder / ("input.yaml" if name == "recipe" else "input.csv")

    def attempt(content: bytes) -> None:
        path.write_bytes(content)
        try:
            load(path)
        except BeatimgError:
            pass
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (where := f"{place.filename}:{place.lineno}") not in seen:
                seen.add(where)
                kept = folder / f"find-{len(seen)}{path.suffix}"
                kept.write_bytes(content)
                print(f"FOUND {error!r:.150} at {where}, with {kept}", flush=True)

    warnings.simplefilter("ignore")
    flags = [f"-max_total_time={seconds}", f"-dict={folder / 'words'}", "-max_len=3000", "-seed=1"]
    flags += ["-timeout=20", f"-artifact_prefix={folder}/", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, str(folder / "corpus")], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
