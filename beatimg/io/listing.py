"""From the files, folders and archives that a user names to the recordings in them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from beatimg.errors import BeatimgError
from beatimg.io.folder import sort_folder
from beatimg.io.read import recordings_inside, wfdb_base


def list_recordings(paths: Sequence[Path], tell: Callable[[str], None]) -> list[Path]:
    """Each recording once. `tell` hears of all that is skipped. An empty folder gives itself."""
    found: dict[Path, Path] = {}
    for path in paths:
        for file in (path.is_dir() and _files_in(path, tell)) or [path]:
            inside = recordings_inside(file)
            if inside.others:
                # Their names are left out, since those in a health export hold patients' numbers.
                tell(f"Skipped the files in {file} that are no recordings: {inside.others:,}.")
            # `100.*` names one record three times.
            found |= {
                (wfdb_base(recording) or recording).resolve(): recording
                for recording in inside.paths
            }
    return list(found.values())


def _files_in(folder: Path, tell: Callable[[str], None]) -> list[Path]:
    try:
        found = sort_folder(folder)
    except OSError as error:
        raise BeatimgError(f"Cannot read {folder}: {error.strerror or error}.") from error
    for reason in dict.fromkeys(found.skipped.values()):
        names = ", ".join(name for name, why in found.skipped.items() if why == reason)
        tell(f"Skipped in {folder} ({reason}): {names}")
    return [folder / name for name in found.recordings]
