"""Which format a file has. Its content decides, and its suffix only where the content cannot."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath

from beatimg.io.contents import Contents
from beatimg.io.readers import (
    acq,
    aecg,
    atc,
    dicom,
    edf,
    hdf5,
    ishne,
    matlab,
    muse,
    parquet,
    pdf,
    philips,
    wav,
)
from beatimg.io.readers.delimited import open_delimited
from beatimg.io.readers.npy import open_npy
from beatimg.io.readers.npz import open_npz
from beatimg.io.readers.xlsx import open_xlsx
from beatimg.io.text.decode import as_text
from beatimg.io.text.one_cell import has_one_cell_signals, open_row
from beatimg.io.unread import Unread, unread_kind, unread_xml
from beatimg.io.xml_tree import root_name


@dataclass(frozen=True)
class Format:
    """`signed` tells the format from a file's first bytes. An archive has no `open`."""

    open: Callable[[Path], Contents] | None
    suffixes: tuple[str, ...] = ()
    signed: Callable[[bytes], bool] = lambda head: False


def _begins(pattern: bytes) -> Callable[[bytes], bool]:
    return lambda head: bool(re.match(pattern, head, re.S))


def _first_member(pattern: bytes) -> Callable[[bytes], bool]:
    """For the formats that are ZIP archives themselves."""

    def signed(head: bytes) -> bool:
        name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
        return head.startswith(b"PK\x03\x04") and bool(re.fullmatch(pattern, name))

    return signed


TEXT = Format(open_delimited, (".csv", ".tsv", ".txt"))
ONE_CELL = Format(open_row)
ZIP = Format(None, (".zip",), _begins(rb"PK\x03\x04|PK\x05\x06"))
STREAM = Format(None, (".gz", ".bz2", ".xz"), _begins(rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ\0"))
MATLAB = Format(matlab.open_matlab, (".mat",), matlab.is_matlab)
PDF = Format(pdf.open_pdf, (".pdf",), pdf.is_pdf)
_NPZ = Format(open_npz, (".npz",), _first_member(rb".*\.npy"))
_XLSX = Format(
    open_xlsx, (".xlsx", ".xlsm"), _first_member(rb"\[Content_Types\]\.xml|(xl|_rels|docProps)/.*")
)
# Those with a signature come before those that are told by a plausible header.
_BINARY = (
    PDF,
    Format(open_npy, (".npy",), _begins(rb"\x93NUMPY")),
    Format(ishne.open_ishne, (".ishne",), _begins(re.escape(ishne.MAGIC))),
    Format(atc.open_atc, (".atc",), _begins(atc.MAGIC)),
    Format(wav.open_wav, (".wav",), wav.is_wav),
    Format(parquet.open_parquet, (".parquet",), _begins(parquet.MAGIC + rb"[\0-\x1f]")),
    Format(dicom.open_dicom, (".dcm", ".dicom"), dicom.is_dicom),
    Format(edf.open_edf, (".bdf",), edf.is_bdf),
    Format(edf.open_edf, (".edf",), edf.is_edf),
    _NPZ,
    _XLSX,
    ZIP,
    STREAM,
    MATLAB,
    Format(hdf5.open_hdf5, (".h5", ".hdf5"), hdf5.is_hdf5),
    Format(acq.open_acq, (".acq",), acq.is_acq),
)
_XML = {
    "RestingECG": Format(muse.open_muse),
    "AnnotatedECG": Format(aecg.open_aecg),
    "restingecgdata": Format(philips.open_philips),
}
_BY_SUFFIX = {suffix: known for known in (*_BINARY, TEXT) for suffix in known.suffixes}
SUFFIXES = frozenset((*_BY_SUFFIX, ".xml"))
UNKNOWN = Unread(
    "a binary file of an unknown kind",
    "Export the ECG as EDF or CSV, or as another of the formats in `beatimg info --help`",
)
_ENTITIES = Unread(
    "XML that defines entities, which are never expanded",
    "No ECG format needs them: remove its DOCTYPE and each use of them, or export it again",
)


def format_of(name: str, head: bytes) -> Format | Unread:
    """The format of a file of this name, from its first 64 kB."""
    suffix, text = PurePath(name).suffix.lower(), as_text(head)
    unread = unread_kind(name, head, text)
    found = next((known for known in _BINARY if known.signed(head)), None)
    if found in (_NPZ, _XLSX, ZIP):
        # What a ZIP archive holds first does not always say what it is.
        named = _BY_SUFFIX.get(suffix)
        return unread or (named if named and named in (_NPZ, _XLSX, ZIP) else found or ZIP)
    if found or unread:
        return found or unread or UNKNOWN
    if text is None:
        named = _BY_SUFFIX.get(suffix, TEXT)
        return UNKNOWN if named is TEXT else named
    if (root := root_name(text)) is not None and not holds_samples(text, root):
        defines = "<!ENTITY" in text or (not root and "[" in text)
        return _ENTITIES if defines else _XML.get(root) or unread_xml(root)
    if has_one_cell_signals(text):
        return ONE_CELL
    return TEXT if holds_samples(text) else _BY_SUFFIX.get(suffix, TEXT)


def holds_samples(text: str, root: str = "") -> bool:
    """Whether the start of a text is mostly lines of numbers, or one long row of them."""
    if root in _XML or text.lstrip().startswith(("<?xml", "<!")):
        return False
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    later = "\n".join(lines[len(lines) // 2 :])
    numbers = re.findall(r"\d+", later)
    letters = len(re.findall(r"[^\W\d]", later))
    return len(numbers) >= 100 and letters < 1.5 * sum(map(len, numbers)) and "</" not in later
