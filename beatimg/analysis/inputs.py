"""What a caller may hand to `classify`, turned into leads and peaks."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.arrays import as_array, as_rate, kind_of
from beatimg.errors import BeatimgError
from beatimg.io.clock import later, unless_placeholder
from beatimg.io.leads import Leads, choose_leads, find_leads
from beatimg.io.read import read, read_leads
from beatimg.io.readers.npy import from_array
from beatimg.recording import Recording, check_rate

_TAKEN = (
    "a file's path, a Recording or a list of them (one a lead), an array, tensor or DataFrame "
    "with fs=, a wfdb.Record or an MNE Raw"
)


def as_leads(given: Any, fs: Any, lead: Leads, most: int) -> tuple[Recording, ...]:
    """The leads that `lead` names, or else up to `most` ECG leads with the best one first."""
    fs = None if fs is None else as_rate(fs)
    if fs is not None and not isinstance(given, str | os.PathLike):
        check_rate("The signal", fs)
    names = lead if isinstance(lead, list | tuple) else [lead] if lead is not None else []
    if not all(isinstance(name, str | int | np.integer) for name in names) or lead in ([], ()):
        raise BeatimgError(f"lead takes a name, a number or a list of them, not {lead!r:.60}.")
    if isinstance(given, str | os.PathLike):
        one = lead is None and most == 1
        leads = (read(given, fs),) if one else read_leads(given, fs, lead)
        return leads[:most] if lead is None else leads
    found = _from_object(given, fs, lead)
    found = found[:most] if lead is None and not isinstance(given, list | tuple) else found
    # A result keeps its leads, so they must not change when the caller reuses a buffer.
    return tuple(replace(recording, signal=recording.signal.copy()) for recording in found)


def _from_object(given: Any, fs: float | None, lead: Leads) -> Sequence[Recording]:
    if isinstance(given, Recording):
        if fs not in (None, given.fs) or lead not in (None, given.lead):
            raise BeatimgError("A Recording has its own rate and lead. Pass them to beatimg.read.")
        return [given]
    if isinstance(given, list | tuple) and any(isinstance(one, Recording) for one in given):
        return _from_recordings(given, fs, lead)
    if hasattr(given, "sig_name") and hasattr(given, "p_signal"):
        return _from_wfdb(given, fs, lead)
    if hasattr(given, "ch_names") and hasattr(given, "get_channel_types"):
        return _from_mne(given, fs, lead)
    table = hasattr(given, "select_dtypes")
    if not (table or hasattr(given, "__array__") or isinstance(given, Sequence)):
        raise BeatimgError(f"A recording is {_TAKEN}, and this is {kind_of(given)}.")
    if fs is None:
        what = "A DataFrame" if table else "An array"
        raise BeatimgError(f"{what} has no sampling rate. Pass it as fs=, in Hz.")
    if table:
        return _from_table(given, fs, lead)
    array = as_array(given, "The signal")
    wanted = lead.split(",") if isinstance(lead, str) else lead
    chosen: Sequence[Any] = wanted if isinstance(wanted, list | tuple) else [wanted]
    start = _first_stamp(given) if hasattr(given, "iloc") else None
    leads = (from_array(array, fs, one, "signal", "The array") for one in chosen)
    return [replace(recording, start_time=start) for recording in leads]


def _from_recordings(given: Sequence[Any], fs: float | None, lead: Leads) -> Sequence[Recording]:
    if not all(isinstance(one, Recording) for one in given) or fs not in (None, given[0].fs):
        raise BeatimgError("A list holds only Recordings, one a lead, each with its own rate.")
    if np.ptp([one.duration_s for one in given]) > 1:
        raise BeatimgError(
            "A list of Recordings is taken for the leads of one recording, but these differ in "
            "length. Classify separate recordings one by one."
        )
    names = [one.lead for one in given]
    return given if lead is None else [given[k] for k in find_leads(names, lead, "The list")]


def _lead(
    signal: Any, fs: float, name: str, lead: str, units: str, origin: str, start: time | None
) -> Recording:
    notes = (origin, f"lead {lead}", f"{fs:g} Hz")
    return Recording(signal, fs, name, lead, units, notes, start_time=start)


def _first_stamp(table: Any) -> time | None:
    """From the datetime index of a DataFrame or Series, or else its first datetime column."""
    columns = (table.iloc[:, k].array for k in range(table.shape[1] if table.ndim == 2 else 0))
    for values in (table.index, *columns):
        if values.dtype.kind == "M" and len(values) and not values.isna()[0]:
            return values[0].time() if isinstance(values[0], datetime) else None
    return None


def _from_table(table: Any, fs: float, lead: Leads) -> list[Recording]:
    names = list(map(str, table.columns))
    numeric = [k for k, kind in enumerate(table.dtypes) if kind.kind in "iuf"]
    alone = lead is None and len(numeric) == 1
    chosen = numeric if alone else choose_leads(names, lead, "The DataFrame")
    if strange := [names[k] for k in chosen if k not in numeric]:
        raise BeatimgError(f"The DataFrame's column {strange[0]!r} does not hold numbers.")
    columns = (table.iloc[:, k].to_numpy(np.float64, na_value=np.nan) for k in chosen)
    return [
        _lead(column, fs, "signal", names[k], "", "DataFrame", _first_stamp(table))
        for k, column in zip(chosen, columns, strict=True)
    ]


def _from_wfdb(record: Any, fs: float | None, lead: Leads) -> list[Recording]:
    names = [name or "" for name in record.sig_name or []]
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    values = record.e_p_signal if expanded else record.p_signal
    if values is None and record.d_signal is None and not expanded:
        raise BeatimgError("This wfdb.Record holds no signal. Read it with wfdb.rdrecord.")
    values = record.dac(expanded=expanded) if values is None else values
    name, units = record.record_name or "signal", record.units or [""] * len(names)
    start = unless_placeholder(record.base_time, record.base_date is not None)
    return [
        _lead(
            values[k] if expanded else values[:, k],
            (fs or record.fs) * (record.samps_per_frame[k] if expanded else 1),
            *(name, names[k], units[k] or "", "wfdb.Record", start),
        )
        for k in choose_leads(names, lead, f"The record {name}")
    ]


def _from_mne(raw: Any, fs: float | None, lead: Leads) -> list[Recording]:
    if not hasattr(raw, "first_samp"):
        raise BeatimgError(
            f"Of MNE's objects only a Raw is continuous, and this is {kind_of(raw)}."
        )
    names = list(raw.ch_names)
    typed = [k for k, kind in enumerate(raw.get_channel_types()) if kind == "ecg"]
    pool = typed if typed and lead is None else list(range(len(names)))
    chosen = choose_leads([names[k] for k in pool], lead, "The Raw", all_ecg=pool is typed)
    rate = fs or raw.info["sfreq"]
    # MNE keeps a file's local clock under the name of UTC. A cropped Raw starts `first_time` later.
    date = raw.info.get("meas_date")
    start = (
        later(unless_placeholder(date.time(), date.year > 1985), raw.first_time) if date else None
    )
    return [
        _lead(raw.get_data(picks=[k])[0], rate, "signal", names[k], "V", "MNE Raw", start)
        for k in (pool[position] for position in chosen)
    ]


def as_peaks(peaks: ArrayLike, length: int, source: str) -> np.ndarray:
    values = as_array(peaks, "peaks")
    numeric = values.dtype.kind in "biuf"
    if numeric and (values.dtype == bool or (values.size > 2 and np.isin(values, (0, 1)).all())):
        raise BeatimgError(
            "peaks is a mask of 0 and 1, but it takes the peaks' sample numbers. Pass "
            "numpy.flatnonzero(mask)."
        )
    if values.ndim != 1 or not numeric or (values != np.rint(values)).any():
        raise BeatimgError("peaks must be a 1-D array of whole sample numbers, not of seconds.")
    if not len(values):
        raise BeatimgError("peaks is empty, so there are no beats to classify.")
    if outside := values[(values < 0) | (values >= length)].tolist():
        raise BeatimgError(
            f"The peak at {outside[0]} lies outside {source}, whose samples are 0 to {length - 1}."
        )
    return values.astype(np.int64)
