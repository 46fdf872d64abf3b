"""Classifying several files, each into its own folder. One bad file does not stop the rest."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.analysis.classify import classify
from beatimg.analysis.outputs import refuse_earlier_results, safe_name
from beatimg.classifier.bundled import get_model
from beatimg.errors import BeatimgError
from beatimg.files import free_path
from beatimg.io.read import recordings_in, wfdb_base


def classify_files(
    paths: Sequence[Path],
    out: Path | None,
    several: bool,
    overwrite: bool,
    model: Path | None,
    **options: Any,
) -> Iterator[tuple[Path, dict[str, Any] | BeatimgError]]:
    """Yield each file with its summary, or with the reason why it has none."""
    loaded, taken = get_model(model), set[str]()
    for path in _each_once(paths):
        name = safe_name(path.stem)
        # Some file systems take two names that differ in case for one.
        name = next(n for k in count(1) if (n := name + f"-{k}" * (k > 1)).lower() not in taken)
        taken.add(name.lower())
        if out is None:
            folder = Path("runs", name) if overwrite else free_path(Path("runs", name))
        else:
            folder = out / name if several else out
        try:
            if path.is_dir():
                raise BeatimgError(f"{path} holds no .hea, .edf, .npy, .csv, .tsv or .txt file.")
            if not overwrite:
                refuse_earlier_results(folder)
            result = classify(path, model=loaded, **options)
            report = result.save(folder, overwrite=overwrite)
            yield path, {"file": str(path), "report": str(report), **result.summary()}
        except BeatimgError as error:
            yield path, error
        except (MemoryError, OSError) as error:
            yield path, BeatimgError(f"Cannot classify {path}: {error or 'out of memory'}.")


def _each_once(paths: Sequence[Path]) -> list[Path]:
    """`100.*` names one record three times."""
    files = [file for path in paths for file in (path.is_dir() and recordings_in(path)) or [path]]
    return list({(wfdb_base(file) or file).resolve(): file for file in files}.values())
