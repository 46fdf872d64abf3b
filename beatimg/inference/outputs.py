"""The files that a classification leaves."""

import math
import re
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.files import write_csv, write_json, write_text
from beatimg.inference.examples import examples_of
from beatimg.inference.result import Classification
from beatimg.io.wfdb import write_annotations
from beatimg.raster.styles import STYLES
from beatimg.recording import Annotations
from beatimg.report.recording import recording_report

BEATS, SUMMARY, REPORT = "beats.csv", "summary.json", "report.html"


def safe_name(name: str) -> str:
    """A name that any file system and any WFDB tool takes."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:80] or "recording"


def refuse_earlier_results(folder: Path, *more: str) -> None:
    if found := [name for name in (BEATS, SUMMARY, REPORT, *more) if (folder / name).exists()]:
        raise BeatimgError(
            f"{folder / found[0]} already exists. Choose another folder with --out, or pass "
            "--overwrite."
        )


def save_results(result: Classification, folder: Path, overwrite: bool) -> Path:
    annotation_file = f"{safe_name(result.recording.name)}.ann"
    if not overwrite:
        refuse_earlier_results(folder, annotation_file)
    summary, legend = result.summary(), STYLES[result._model.config.input.style].legend
    page = recording_report(result, summary, examples_of(result), legend)
    columns = {
        "sample": result.samples.tolist(),
        "time_s": (result.samples / result.fs).round(4).tolist(),
        "label": result.labels.tolist(),
        **{
            f"p_{name}": values.astype(np.float64).round(5).tolist()
            for name, values in zip(result.classes, result.probabilities.T, strict=True)
        },
        "rr_s": ["" if math.isnan(rr) else round(rr, 4) for rr in result.rr_s.tolist()],
    }
    write_csv(folder / BEATS, list(columns), zip(*columns.values(), strict=True))
    # Each class's name is also the WFDB symbol of a beat in that class.
    write_annotations(
        folder / annotation_file, Annotations(result.samples, result.labels), result.fs
    )
    write_json(folder / SUMMARY, summary)
    write_text(folder / REPORT, page)
    return folder / REPORT
