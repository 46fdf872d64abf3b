"""The names in a folder that `classify` wrote, and how it points to its recording."""

from pathlib import Path

from beatimg.settings import Settings

BEATS, SUMMARY, REPORT = "beats.csv", "summary.json", "report.html"
EVIDENCE = "evidence.npz"
SUMMARY_VERSION = 1


class Source(Settings):
    """A recording's file, with the rate and lead that the user asked for, if any."""

    file: Path
    fs: float | None = None
    lead: str | None = None
