"""Vector PDFs, as watches, hand-held recorders and carts export them.

One reader serves all makers. `beatimg.io.pdf` holds its stages: the pages, their rows of traces,
the scale, the strips with their leads' names, their order, and the samples.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.contents import Channel, Contents, library
from beatimg.io.leads import Leads, choose_leads
from beatimg.io.pdf.page import Page, UncertainError
from beatimg.io.pdf.samples import find_rate, lead_samples
from beatimg.io.pdf.sequence import Lead, find_leads, simultaneous_groups
from beatimg.io.pdf.strips import find_sheets
from beatimg.io.pdf.traces import find_rows
from beatimg.io.pdf.wording import stated_lead
from beatimg.recording import Recording

_ADVICE = "Export the samples from the device or its app, for example as CSV, XML or DICOM"


def is_pdf(head: bytes) -> bool:
    """Some programs put a byte-order mark or an empty line first."""
    return head[:1024].lstrip(b"\xef\xbb\xbf \t\r\n\0").startswith(b"%PDF-")


class _Pdf(Contents):
    """`groups` are the leads that were recorded together."""

    def __init__(self, path: Path, leads: Sequence[Lead], name_in_text: str) -> None:
        self.leads, self.groups = leads, simultaneous_groups(leads)
        self.is_resampled: dict[int, bool] = {}
        channels = {}
        for group in self.groups:
            fs, as_drawn = find_rate([leads[k] for k in group])
            signals = {k: lead_samples(leads[k], fs) for k in group}
            length = min(map(len, signals.values()))
            for k, signal in signals.items():
                name = leads[k].name or (name_in_text if len(leads) == 1 else "")
                load = partial(np.copy, signal[:length])
                channels[k], self.is_resampled[k] = (
                    Channel(name, fs, length, "mV", load),
                    not as_drawn,
                )
        super().__init__(path, "PDF", [channels[k] for k in range(len(leads))], all_ecg=True)

    def choose(self, lead: Leads) -> list[int]:
        if lead is not None:
            chosen = super().choose(lead)
            if not any(set(chosen) <= set(group) for group in self.groups):
                together = "; ".join(", ".join(self.names[k] for k in g) for g in self.groups)
                raise BeatimgError(
                    f"{self.path} prints these leads at different times. Pass --lead with leads of "
                    f"one group: {together}."
                )
            return chosen
        longest_s = max(found.duration_s for found in self.leads)
        long = [
            g for g in self.groups if max(self.leads[k].duration_s for k in g) >= 0.9 * longest_s
        ]
        group = next((g for g in long if any(self.names[k] == "II" for k in g)), long[0])
        return [
            group[k] for k in choose_leads([self.names[k] for k in group], None, self.path, True)
        ]

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        strips = self.leads[chosen[0]].strips
        scale, pages = strips[0].scale, len({strip.page for strip in strips})
        spacing = "resampling uneven points" if self.is_resampled[chosen[0]] else "the points"
        self.rate_from = f"{spacing} at {scale.speed:g} mm/s"
        joined = f"{len(strips)} rows joined" + f" from {pages} pages" * (pages > 1)
        self.notes = (
            f"scale checked against the {scale.checked_by}",
            *[joined] * (len(strips) > 1),
        )
        return super().load(chosen, fs)


def _pages(path: Path) -> list[Page]:
    library("pdfminer", path)
    from beatimg.io.pdf.document import read_pages

    return read_pages(path)


def open_pdf(path: Path) -> Contents:
    try:
        pages = _pages(path)
        sheets, left_out = find_sheets(pages)
        if not sheets:
            scanned = any(page.has_image for page in pages)
            cause = (
                "is a scan or a photo, or shows the ECG as a picture" if scanned else "shows no ECG"
            )
            raise UncertainError(f"it {cause}: no trace is drawn as a line")
        contents = _Pdf(path, find_leads(sheets), stated_lead("  ".join(p.text for p in pages)))
    except UncertainError as error:
        raise BeatimgError(f"{path} is a PDF that is not read: {error}. {_ADVICE}.") from None
    if left_out:
        warn(f"{path}: pages with traces were left out ({len(left_out)}), as {left_out[0]}.")
    return contents


def has_traces(path: Path) -> bool:
    """Whether a PDF may be an ECG, and is not only a letter or a manual."""
    try:
        return any(find_rows(page)[0] for page in _pages(path))
    except BeatimgError:
        return False
