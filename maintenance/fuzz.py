"""Feed a reader garbled files. Any outcome but a result or a BeatimgError is a find.

pip install atheris
python maintenance/fuzz.py TARGET SECONDS

A target is labels, task, recipe, text, or a group of formats: devices, holter, wfdb, xml, matlab,
arrays, archives or pdf.
"""

import contextlib
import runpy
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import atheris
import numpy as np

# The readers are imported here, so that the fuzzer sees which of their branches an input takes.
with atheris.instrument_imports(include=["beatimg"]):
    import beatimg.io.pdf.document  # noqa: F401
    from beatimg.databases.task import built_in_tasks, read_task
    from beatimg.errors import BeatimgError
    from beatimg.experiments.runner import recipe_text
    from beatimg.io.labels import classes_of, read_labels
    from beatimg.io.read import read_leads, recordings_inside
    from beatimg.recipes.files import built_in
    from beatimg.recipes.resolve import completed, resolve
    from beatimg.sweeps.trials import design_of, further_trials, trials_of

TESTS = Path(__file__).parents[1] / "tests" / "io"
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
    "a.acq\n4 msec/sample\n1 channels\nECG\nmV\nmin,CH1,\n,30 samples,\n"
    + "".join(f"{k / 15000:.5f},{k % 7}.5,\n" for k in range(30)),
    (
        "Interval=\t0.004 s\nExcelDateTime=\t4.3e+04\nChannelTitle=\tECG\nRange=\t2 mV\n"
        + "".join(f"{k / 250}\t{k % 7}\n" for k in range(12))
    )
    * 2,
    "".join(f"10:00:00.{4 * k:03} -> ecg:{k % 7},b:1\n" for k in range(50)) + "!\n",
    "time,ecg\n" + "".join(f"{1 - k / 250:.3f},{k % 7}\n" for k in range(30)),
    "type,frequency,signal\n" + f'ECG,300,"{"1,2," * 160}3"\n' * 2,
    "time,ecg\n" + "".join(f"{k % 20 / 250},{k % 7}\n" for k in range(60)),
    "time,ecg\n" + "".join(f"{'' if k % 5 else 4 * k},{k % 7}\n" for k in range(60)),
    "[Header]\nSample Rate: 250Hz\nLabel: II\n[Data]\n" + "".join(f"{k % 7}\n" for k in range(30)),
    "Time Sample Type Sub Chan Num\n" + "0:00.858 309 N 0 0 0\n" * 3,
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
    for fs, lead in ((None, None), (250, None), (250, 1)):
        with contextlib.suppress(BeatimgError):
            read_leads(path, fs, lead)


def load_file(path: Path) -> None:
    for recording in recordings_inside(path).paths[:3]:
        try:
            read_leads(recording)
        except BeatimgError as error:
            if "--" in str(error):
                read_leads(recording, 250, 0)


def written(names: Sequence[str], folder: Path) -> list[bytes]:
    """Small files from the tests' writers. A WFDB header's signal file stays in `folder`."""
    samples = runpy.run_path(str(TESTS / "samples.py"))
    writers = samples["WRITERS"] | {"x.wav": samples["write_wav"]}
    for name in names:
        length = 250 if name.endswith("df") else 40
        writers[name](folder / name, np.arange(3 * length).reshape(3, -1) ** 2 % 101)
    return [(folder / name).read_bytes() for name in names]


def pdfs(folder: Path) -> list[bytes]:
    """Small pages that are not compressed, so that a change reaches the geometry."""
    pdf = SimpleNamespace(**runpy.run_path(str(TESTS / "pdf_writer.py")))
    signal = np.sin(np.arange(180) ** 2 / 300) ** 9
    scale, pulse = pdf.text(20, 4, pdf.SCALE), pdf.pulse(12, 160)
    grid = "".join(pdf.line([x, x], [60, 190]) for x in range(15, 85, 5))
    named = pdf.rows(signal[:120], 60, 1, names=["I", "II"], draw=partial(pdf.pieces, size=20))
    beside = pdf.trace(signal[:120], 60, 20, 150) + pdf.text(21, 156, "I") + pdf.text(46, 156, "V1")
    window = f"q 20 0 30 210 re W n {pdf.trace(signal[:80], 60, 20, 160, draw=pdf.curves)} Q"
    documents: tuple[tuple[list[str], dict[str, float]], ...] = (
        ([scale + pulse + pdf.rows(signal, 60, 1, marks=(0, 1, 2))], {}),
        ([scale + grid + named, scale + grid + named.replace("0 l", "9 l")], {"turns": 1}),
        ([scale + grid + beside], {"form": True}),
        ([scale + pulse + window], {"zoom": 0.8}),
        ([scale + pulse + pdf.rows(signal[:150], 60, 1)], {"packed": True}),
    )
    found = []
    for pages, options in documents:
        pdf.write(folder / "x.pdf", *pages, **{"packed": False} | options)
        found.append((folder / "x.pdf").read_bytes())
    return found


TARGETS: dict[str, tuple[Callable[[Path], object], list[str]]] = {
    "text": (load_text, list(TEXTS)),
    "labels": (lambda path: classes_of(read_labels(path, 360), (), path), list(LABELS)),
    "task": (read_task, [path.read_text() for path in built_in_tasks().values()]),
    "recipe": (load_recipe, [path.read_text("utf-8") for path in built_in().values()]),
}
FORMATS = {
    "devices": ("x.atc", "x.acq", "x.dcm", "x.wav"),
    "holter": ("x.edf", "x.bdf", "x.ecg"),
    "wfdb": ("r.hea",),
    "xml": ("muse.xml", "aecg.xml", "philips.xml"),
    "matlab": ("v4.mat", "v5.mat", "v7.mat"),
    "arrays": ("x.npz", "x.parquet", "x.xlsx", "x.h5", "v73.mat"),
    "archives": ("x.zip", "x.ecg.gz"),
}
SUFFIXES = {"recipe": ".yaml", "wfdb": ".hea"}


def main() -> None:
    name, seconds = sys.argv[1:]
    folder, seen = Path(tempfile.mkdtemp()), set()
    load = TARGETS[name][0] if name in TARGETS else load_file
    if name == "pdf":
        samples = pdfs(folder)
    elif name in FORMATS:
        samples = written(FORMATS[name], folder)
    else:
        samples = [text.encode() for text in TARGETS[name][1]]
    (folder / "corpus").mkdir()
    for k, sample in enumerate(samples):
        (folder / "corpus" / str(k)).write_bytes(sample)
    spelt = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in spelt))
    path = folder / f"input{SUFFIXES.get(name, '.csv')}"

    def attempt(content: bytes) -> None:
        path.write_bytes(content)
        try:
            load(path)
        except BeatimgError:
            pass
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (where := f"{frame.filename}:{frame.lineno}") not in seen:
                seen.add(where)
                kept = folder / f"find-{len(seen)}{path.suffix}"
                kept.write_bytes(content)
                print(f"FOUND {error!r:.150} at {where}, with {kept}", flush=True)

    warnings.simplefilter("ignore")
    flags = [f"-max_total_time={seconds}", f"-dict={folder / 'words'}", "-seed=1"]
    flags += [f"-max_len={max(3000, *map(len, samples))}"]
    flags += ["-timeout=20", f"-artifact_prefix={folder}/", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, str(folder / "corpus")], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
