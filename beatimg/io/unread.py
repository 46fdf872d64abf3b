"""Formats that beatimg knows and does not read, each with a way to convert it."""

import re
from dataclasses import dataclass
from pathlib import PurePath

_AS_CSV = "Export the samples as CSV, one a line"
_PICTURE = "A picture holds no samples. Export them from the device or its app as CSV"
_UNPACK = "Unpack it, and name the recording"
_BIOSIG = "Convert it to EDF, for example with BioSig's `save2gdf -f=EDF in out.edf`"
_MNE = "Open it with MNE, and save it as EDF with `raw.export('ecg.edf')`"
_AS_NPZ = "and save the ECG with `numpy.savez('ecg.npz', ecg=samples, fs=rate)`"


@dataclass(frozen=True)
class Unread:
    """`signature` is a pattern for the file's first bytes. A suffix counts for a binary file."""

    name: str
    advice: str
    signature: bytes = b"(?!)"
    suffixes: tuple[str, ...] = ()


_KINDS = (
    Unread("SCP-ECG", _BIOSIG, rb".{16}SCPECG", (".scp",)),
    Unread("MFER", _BIOSIG, rb"@.MFR ", (".mwf", ".mfer")),
    Unread("GDF", _BIOSIG, rb"GDF \d\.\d", (".gdf",)),
    Unread("a BrainVision recording", _MNE, rb"Brain ?Vision ", (".eeg",)),
    Unread("a FIF file", _MNE, rb"\0\0\0d\0\0\0\x1f\0\0\0\x14", (".fif",)),
    Unread("an XDF file", f"Open it with pyxdf, {_AS_NPZ}", rb"XDF:"),
    Unread("a TDMS file", f"Open it with npTDMS, {_AS_NPZ}", rb"TDSm"),
    Unread(
        "a LabChart document", "Export it from LabChart as text", suffixes=(".adicht", ".adidat")
    ),
    Unread("a LabChart binary export", "Export it from LabChart as text", rb"CFWB"),
    Unread(
        "a Git LFS pointer, which stands for a file that was not downloaded",
        "Run `git lfs pull` in its repository, or download the file itself",
        rb"(?:\xef\xbb\xbf)?version https://(?:git-lfs|hawser)\.github\.com/spec/",
    ),
    Unread("a PNG image", _PICTURE, rb"\x89PNG"),
    Unread("a JPEG image", _PICTURE, rb"\xff\xd8\xff"),
    Unread("a TIFF, GIF or HEIC image", _PICTURE, rb"II\*\0|MM\0\*|GIF8[79]a|.{4}ftyphei"),
    Unread("a sound or video file", "Convert it to WAV", rb"RIFF|OggS|fLaC|ID3[\2-\4]|.{4}ftyp"),
    Unread("an old Excel or Word file", "Save it as .xlsx or CSV", rb"\xd0\xcf\x11\xe0"),
    Unread("an OpenDocument file", "Save it as .xlsx or CSV", rb"PK\x03\x04.{26}mimetype"),
    Unread("an Office or iWork file", _AS_CSV, suffixes=(".docx", ".pptx", ".xlsb", ".numbers")),
    Unread("a tar archive", _UNPACK, rb".{257}ustar"),
    Unread("a 7-Zip, RAR or Zstandard archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd"),
    Unread("an SQLite database", _AS_CSV, rb"SQLite format 3"),
    Unread("an Arrow or Feather file", "Save it as Parquet", rb"ARROW1|FEA1"),
    Unread("R data", "Save it from R with `write.csv`", rb"RD[XA]\d\n|X\n\0\0\0", (".rds",)),
    Unread("a FIT activity", _AS_CSV, rb".{8}\.FIT"),
    Unread(
        "a Python pickle",
        f"Loading one can run code. If you trust it, load it yourself {_AS_NPZ}",
        rb"\x80[\x02\x03][\](}cX]|\x80[\x04\x05]\x95",
        (".pkl", ".pickle", ".joblib", ".pt", ".pth"),
    ),
)
_XML_ROOTS = {
    "html": Unread("a web page", "Download the recording's own file"),
    "HealthData": Unread(
        "the index of an Apple Health export",
        "Name the export's ZIP, or its folder `electrocardiograms`",
    ),
    "CardiologyXML": Unread("GE CardioSoft XML", "Export the ECG as DICOM or HL7 aECG"),
    "ECG": Unread("the XML of a cart such as Mortara's", "Export the ECG as DICOM or HL7 aECG"),
}
_OTHER_XML = Unread(
    "XML, but not that of GE MUSE, HL7 aECG or Philips", "Export the ECG as one of those, or as CSV"
)
_JSON_ADVICE = f"Load it with Python's `json`, join its samples, {_AS_NPZ}"


def unread_kind(name: str, head: bytes, text: str | None) -> Unread | None:
    """`text` is `head` as text, or None for a binary file."""
    if found := next((kind for kind in _KINDS if re.match(kind.signature, head, re.S)), None):
        return found
    if text is None:
        suffix = PurePath(name).suffix.lower()
        return next((kind for kind in _KINDS if suffix in kind.suffixes), None)
    if re.match(r'\s*(?:\[\s*)?\{\s*"', text) and not _is_a_preamble(text):
        of_movesense = '"Timestamp"' in text and '"Samples"' in text
        return Unread("Movesense JSON" if of_movesense else "JSON", _JSON_ADVICE)
    return None


def _is_a_preamble(text: str) -> bool:
    """Some devices put a JSON object above plain rows."""
    return bool(re.search(r"\}[ \t]*\r?\n\s*(?:[^\s{}\[\],\"]|\"[^\n:{}]*\n)", text))


def unread_xml(root: str) -> Unread:
    return _XML_ROOTS.get(root, _XML_ROOTS["html"] if root == "HTML" else _OTHER_XML)
