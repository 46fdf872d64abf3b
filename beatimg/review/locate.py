"""From what a user names to the folder of results that is reviewed."""

import re
from contextlib import suppress
from pathlib import Path

from beatimg.analysis.classify import classify
from beatimg.analysis.outputs import JOURNAL, safe_name
from beatimg.classifier.model import Model
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.files import free_path, read_json
from beatimg.io.leads import Leads
from beatimg.io.read import wfdb_base
from beatimg.io.results import BEATS, REPORT, SUMMARY, SUMMARY_VERSION, Source


def results_folder(
    path: Path, out: Path | None, fs: float | None, lead: Leads, model: Model
) -> Path:
    """A recording is classified, unless its results are there already, so a review goes on."""
    if path.is_dir() or (path.name in (BEATS, SUMMARY, REPORT) and path.is_file()):
        folder = path if path.is_dir() else path.parent
        if out is not None:
            raise BeatimgError(f"--out is for a recording. The review of {folder} is kept in it.")
        if not (folder / SUMMARY).is_file():
            inner = sorted(summary.parent for summary in folder.glob(f"*/{SUMMARY}"))
            raise BeatimgError(
                f"{folder} holds no {SUMMARY}. Name one recording, or a folder that `classify` "
                f"wrote{f', such as {inner[0]}' if inner else ''}."
            )
        return folder
    default = Path("runs", safe_name(path.stem))
    numbered = re.compile(rf"{re.escape(default.name)}(-\d+)?")
    near = [out] if out else [p for p in default.parent.glob("*") if numbered.fullmatch(p.name)]
    if own := [folder for folder in near if _is_of(folder, path, fs, lead)]:
        folder = max(own, key=lambda p: ((p / JOURNAL).is_file(), (p / SUMMARY).stat().st_mtime))
        say(f"Opening the results in {folder}. To classify {path} anew, name a new --out.")
        return folder
    folder = out or free_path(default)
    if any((folder / name).exists() for name in (BEATS, SUMMARY, REPORT)):
        raise BeatimgError(
            f"{folder} holds results of another recording, rate or lead. Choose another --out."
        )
    say(f"Classifying {path} into {folder}.")
    classify(path, fs, lead=lead, model=model).save(folder)
    return folder


def _is_of(folder: Path, file: Path, fs: float | None, lead: Leads) -> bool:
    with suppress(BeatimgError):
        own = Source.parse(read_json(folder / SUMMARY, SUMMARY_VERSION).get("source"), folder)
        places = {(wfdb_base(p) or p).resolve() for p in (folder / own.file, file.expanduser())}
        named = ",".join(map(str, lead)) if isinstance(lead, list | tuple) else lead
        return len(places) == 1 and fs in (None, own.fs) and named in (None, own.lead)
    return False
