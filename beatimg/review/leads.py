"""The leads that the page can show: those that were classified, and the file's other ECG leads."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from beatimg.analysis.result import Classification
from beatimg.errors import BeatimgError
from beatimg.io.leads import is_ecg
from beatimg.io.read import opened
from beatimg.recording import Recording
from beatimg.review.waves import Scale, scale_of


class LeadChoice:
    """The classified leads are numbered from 0, and the file's channels follow them.

    A day of twelve leads is large, so a further lead is held only while it is chosen.
    """

    def __init__(self, start: Classification) -> None:
        self._start, self._used = start, len(start.leads)
        self._loaded = {k: self._scaled(lead) for k, lead in enumerate(start.leads)}

    def listed(self) -> list[dict[str, Any]]:
        """All leads, in the order of the file."""
        return [{"number": number, "name": name} for number, name in self._names.items()]

    def described(self, numbers: Sequence[int]) -> list[dict[str, Any]]:
        """The leads with their scales. No numbers stand for the classified leads."""
        chosen = zip(numbers or range(self._used), self.chosen(numbers), strict=True)
        return [
            {"number": k, "name": lead.lead or self._unnamed(k), **scale._asdict()}
            for k, (lead, scale) in chosen
        ]

    def chosen(self, numbers: Sequence[int]) -> list[tuple[Recording, Scale]]:
        if missing := [k for k in dict.fromkeys(numbers) if k not in self._loaded]:
            if not set(missing) <= self._names.keys():
                raise BeatimgError("The recording has no such lead.")
            source, used = self._start._source, self._used
            assert source
            self._loaded = {k: x for k, x in self._loaded.items() if k < used or k in numbers}
            with opened(source.file) as contents:
                # `fs` is that of the first classified lead.
                channels = [contents.choose(source.lead)[0], *(k - used for k in missing)]
                first, *leads = contents.load(channels, source.fs)
            if not source.matches([first]):
                raise BeatimgError(f"{source.file} has changed since the review was started.")
            self._loaded |= zip(missing, map(self._scaled, leads), strict=True)
        return [self._loaded[k] for k in numbers or range(self._used)]

    @cached_property
    def _names(self) -> dict[int, str]:
        source, leads = self._start._source, self._start.leads
        names = {k: lead.lead or self._unnamed(k) for k, lead in enumerate(leads)}
        if source is None:
            return names
        with opened(source.file) as contents:
            used, found = contents.choose(source.lead)[: self._used], {}
            for channel, name in enumerate(contents.names):
                if channel in used:
                    found[used.index(channel)] = names[used.index(channel)]
                elif contents.all_ecg or is_ecg(name):
                    found[self._used + channel] = name or f"Channel {channel}"
        return found | names

    def _unnamed(self, number: int) -> str:
        return f"Lead {number + 1}" if number < self._used else self._names[number]

    def _scaled(self, lead: Recording) -> tuple[Recording, Scale]:
        return lead, scale_of(lead, self._start.samples / self._start.fs)
