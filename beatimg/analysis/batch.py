"""Classifying several files, each into its own folder. One bad file does not stop the rest."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.analysis.classify import classify
from beatimg.analysis.outputs import refuse_earlier_results, safe_name
from beatimg.classifier.bundled import get_model
from beatimg.console import say
from beatimg.errors import BeatimgError
from beatimg.files import free_path
from beatimg.io.listing import list_recordings
from beatimg.io.read import name_of, recordings_inside


def holds_several(paths: Sequence[Path]) -> bool:
    """Whether these are several files, a folder, or one file with several ECGs in it."""
    return len(paths) > 1 or paths[0].is_dir() or len(recordings_inside(paths[0]).paths) > 1


def classify_files(
    paths: Sequence[Path],
    out: Path | None,
    several: bool,
    overwrite: bool,
    model: Path | None,
    **options: Any,
) -> Iterator[tuple[Path, dict[str, Any] | BeatimgError]]:
    """Yield each file with its summary, or with the reason why it has none."""
    loaded, taken, files = get_model(model), set[str](), list_recordings(paths, say)
    several = several or len(files) > 1
    for path in files:
        name = safe_name(name_of(path))
        # Some file systems take two names that differ in case for one.
        name = next(n for k in count(1) if (n := name + f"-{k}" * (k > 1)).lower() not in taken)
        taken.add(name.lower())
        if out is None:
            folder = Path("runs", name) if overwrite else free_path(Path("runs", name))
        else:
            folder = out / name if several else out
        try:
            if path.is_dir():
                raise BeatimgError(f"{path} holds no recording in a format that beatimg reads.")
            if not overwrite:
                refuse_earlier_results(folder)
            result = classify(path, model=loaded, **options)
            report = result.save(folder, overwrite=overwrite)
            yield path, {"file": str(path), "report": str(report), **result.summary()}
        except BeatimgError as error:
            yield path, error
        except (MemoryError, OSError) as error:
            yield path, BeatimgError(f"Cannot classify {path}: {error or 'out of memory'}.")
