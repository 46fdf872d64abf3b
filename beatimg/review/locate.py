"""From what a user names to the folder of results that is reviewed."""

from contextlib import suppress
from pathlib import Path

from beatimg.analysis.classify import classify
from beatimg.analysis.folders import earlier_results, free_folders, resolved, stored_in
from beatimg.analysis.inputs import as_leads
from beatimg.classifier.model import Model
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.io.leads import MOST_LEADS, Leads
from beatimg.io.results import BEATS, JOURNAL, REPORT, SUMMARY, lead_text
from beatimg.replacing import recover


def results_folder(
    path: Path, out: Path | None, fs: float | None, lead: Leads, model: Model
) -> Path:
    """A recording is classified, unless its results are there already, so a review goes on."""
    if path.is_dir() or (path.name in (BEATS, SUMMARY, REPORT) and path.is_file()):
        folder = path if path.is_dir() else path.parent
        if out is not None:
            raise BeatimgError(f"--out is for a recording. The review of {folder} is kept in it.")
        recover(folder)
        if not (folder / SUMMARY).is_file():
            inner = sorted(summary.parent for summary in folder.glob(f"*/{SUMMARY}"))
            raise BeatimgError(
                f"{folder} holds no {SUMMARY}. Name one recording, or a folder that `classify` "
                f"wrote{f', such as {inner[0]}' if inner else ''}."
            )
        return folder
    near = [out] if out else earlier_results(Path("runs"), path)
    if found := [folder for folder in near if _is_of(folder, path, fs, lead)]:
        folder = max(found, key=lambda p: ((p / JOURNAL).is_file(), (p / SUMMARY).stat().st_mtime))
        say(f"Opening the results in {folder}. To classify {path} anew, name a new --out.")
        return folder
    folder = out or next(free_folders(Path("runs"), [path], shared=False))
    if any((folder / name).exists() for name in (BEATS, SUMMARY, REPORT)):
        raise BeatimgError(
            f"{folder} holds results of another recording, rate or lead. Choose another --out."
        )
    say(f"Classifying {path} into {folder}.")
    classify(path, fs, lead=lead, model=model).save(folder)
    return folder


def _is_of(folder: Path, file: Path, fs: float | None, lead: Leads) -> bool:
    """Whether the folder holds results of this file as it is now, read in this way."""
    stored = stored_in(folder)
    if stored and stored.file == resolved(file.expanduser()):
        source = stored.source
        if fs in (None, source.fs) and lead_text(lead) in (None, source.lead):
            with suppress(BeatimgError):
                return source.matches(as_leads(file, source.fs, source.lead, MOST_LEADS))
    return False
