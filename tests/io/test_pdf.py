import logging
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.folder import sort_folder
from beatimg.io.leads import TWELVE
from beatimg.io.read import read_leads

from . import pdf_writer as pdf
from .pdf_writer import columns, grid, paper, pulse, rows, text, trace

FS = 125
T = np.arange(30 * FS) / FS
BEATS = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.0, 50))


def waves(*shapes):
    """Gaussian waves around each beat, each as (delay in s, width in s, height in mV)."""
    return sum(h * np.exp(-(((T[:, None] - BEATS - d) / w) ** 2)).sum(1) for d, w, h in shapes)


ECG = waves((-0.16, 0.03, 0.15), (0, 0.02, 1.4), (0.04, 0.02, -0.4), (0.25, 0.06, 0.3))
OTHER = waves((-0.01, 0.02, 0.3), (0.03, 0.025, -1.0), (0.25, 0.06, -0.2))
TEN = slice(10 * FS)
LEADS = {
    name: 0.5 * (np.cos(k / 2) * ECG + np.sin(k / 2) * OTHER)[TEN] for k, name in enumerate(TWELVE)
}


def read(*pages, lead=None, **options):
    pdf.write("x.pdf", *pages, **options)
    return read_leads("x.pdf", lead=lead)


def assert_reads_back(recording, signal, fs=FS):
    assert recording.units == "mV"
    assert recording.duration_s == pytest.approx(len(signal) / fs, rel=0.005, abs=0.03)
    times = np.arange(len(recording.signal)) / recording.fs
    expected = np.interp(times, np.arange(len(signal)) / fs, signal)
    assert np.corrcoef(recording.signal, expected)[0, 1] > 0.999
    assert recording.signal.std() == pytest.approx(expected.std(), rel=0.02)


def thinned(x, y):
    """Without the points on straight lines, and rounded to a printer's dots."""
    y = np.rint(y / 0.042) * 0.042
    kept = np.r_[True, np.abs(np.diff(y, 2)) > 1e-6, True]
    return pdf.line(np.rint(x[kept] / 0.042) * 0.042, y[kept])


DRAWINGS = {
    "one path a row": pdf.line,
    "chained paths": pdf.pieces,
    "paths that share no point": partial(pdf.pieces, size=50, shared=False),
    "a path a sample": partial(pdf.pieces, size=2),
    "paths in reverse order": lambda x, y: pdf.pieces(x, y)[::-1],
    "right to left": lambda x, y: pdf.line(x[::-1], y[::-1]),
    "curves": pdf.curves,
    "drawn twice": lambda x, y: 2 * pdf.line(x, y),
    "thinned": thinned,
    "one point left out": lambda x, y: pdf.line(np.delete(x, 4), np.delete(y, 4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DRAWINGS)
def test_rows_of_one_lead_read_back_however_they_are_drawn(name):
    (recording,) = read(paper() + rows(ECG, FS, draw=DRAWINGS[name]))
    assert recording.fs == FS
    assert_reads_back(recording, ECG)


@pytest.mark.parametrize(
    "options",
    [{"turns": 1}, {"turns": 2}, {"turns": 3, "rotate": False}, {"zoom": 0.707}, {"form": True}],
    ids=str,
)
def test_a_page_may_be_turned_shrunk_or_in_a_form(options):
    (recording,) = read(paper() + pulse(12, 160) + rows(ECG, FS), **options)
    assert recording.fs == pytest.approx(FS, rel=0.005)
    assert_reads_back(recording, ECG)


@pytest.mark.parametrize(
    ("printed", "speed", "gain", "check"),
    [
        ("Speed: 50 mm/sec  Limb: 5.0 mm/mV", 50, 5, grid(1)),
        ("12,5mm/s 2 cm/mV", 12.5, 20, grid(kind="squares")),
        (pdf.SCALE, 25, 10, grid(kind="dots")),
        (pdf.SCALE, 25, 10, pulse(12, 160)),
        ("25 mm/s", 25, 20, grid() + pulse(12, 160, 20)),
    ],
    ids=range(5),
)
def test_the_scale_is_the_printed_one(printed, speed, gain, check):
    drawn = rows(ECG[TEN], FS, seconds=5, pitch=60, speed=speed, gain=gain)
    assert_reads_back(read(text(20, 4, printed) + check + drawn)[0], ECG[TEN])


def test_chest_leads_may_have_half_the_gain():
    drawn = columns({"II": ECG, "V1": OTHER / 2}, FS, 1, 40)
    second, chest = read(paper("25 mm/s  Chest: 5 mm/mV  Limb: 10 mm/mV") + drawn)
    assert_reads_back(second, ECG[TEN])
    assert_reads_back(chest, OTHER[TEN])


@settings(max_examples=8, deadline=None)
@given(st.integers(50, 120), st.floats(15, 45), st.booleans(), st.integers(0, 99))
def test_seams_fall_anywhere_and_tall_beats_cross_rows(tenths, pitch, repeats, late):
    size = tenths * FS // 12
    signal, drawn = 2 * ECG[late:][: 2 * size + 60], ""
    for k in range(3):
        part = signal[k * size : (k + 1) * size + repeats]
        drawn += trace(part, FS, 20, 150 - k * pitch, draw=pdf.pieces)
    (recording,) = read(paper() + drawn)
    assert len(recording.signal) == len(signal)
    assert_reads_back(recording, signal)


def test_logos_ticks_and_a_pulse_within_the_trace_are_no_signal():
    square = np.repeat([0.0, 1.0, 0.0], [5, 25, 5])
    wave = np.linspace(0, 30, 80)
    logo = pdf.line(240 + wave, 195 + np.sin(wave)) + "230 190 m 235 200 240 200 245 190 c f\n"
    ticks = "".join(pdf.line([20 + 25 * t] * 2, [140, 143]) for t in BEATS[BEATS < 10])
    baseline = pdf.line([20, 270], [160, 160])
    drawn = trace(np.r_[square, ECG[TEN]], FS, 13, 160)
    (recording,) = read(paper("25 mm/s, 10 mm/mV, Lead I") + logo + ticks + baseline + drawn)
    assert recording.lead == "I"
    np.testing.assert_allclose(recording.signal, ECG[TEN], atol=0.03)


def test_a_perfectly_regular_rhythm_is_still_one_lead():
    regular = np.tile(ECG[30:155], 30)
    assert_reads_back(read(paper() + rows(regular, FS))[0], regular)


def test_a_row_may_be_a_window_on_the_whole_signal():
    windows = [
        f"q 20 0 250 210 re W n {trace(ECG, FS, 20 - 250 * k, 160 - 40 * k)} Q\n" for k in range(3)
    ]
    assert_reads_back(read(paper() + "".join(windows))[0], ECG)


def test_printed_times_order_the_rows_and_keep_a_gap():
    shuffled = np.concatenate([ECG[1250:2500], ECG[:1250], ECG[2500:]])
    assert_reads_back(read(paper() + rows(shuffled, FS, marks=(10, 0, 20)))[0], ECG)
    signal = read(paper() + rows(ECG, FS, marks=(0, 10, 25)))[0].signal
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(signal)), np.arange(2500, 3125))


def test_an_interrupted_trace_keeps_its_gap():
    drawn = trace(ECG[:500], FS, 20, 160) + trace(ECG[600:1250], FS, 140, 160)
    expected = np.where((T >= 4) & (T < 4.8), np.nan, ECG)[TEN]
    np.testing.assert_allclose(read(paper() + drawn)[0].signal, expected, atol=0.03)


@pytest.mark.parametrize("labelled", [1, 3])
def test_leads_run_over_pages_after_a_cover(labelled):
    pages = []
    for k in range(3):
        part = slice(1250 * k, 1250 * (k + 1))
        drawn = trace(ECG[part], FS, 20, 150) + trace(OTHER[part], FS, 20, 110)
        names = (text(21, 160, "I") + text(21, 120, "II")) * (k < labelled)
        pages.append(paper() + text(250, 4, f"Page {k + 2} of 4") + names + drawn)
    second, first = read(text(20, 100, pdf.PATIENT), *pages)
    assert (first.lead, second.lead) == ("I", "II")
    assert_reads_back(first, ECG)
    assert_reads_back(second, OTHER)
    with pytest.raises(BeatimgError, match="out of order"):
        read(pages[0], pages[2], pages[1])


@pytest.mark.parametrize("label_y", [7, -6])
def test_twelve_rows_are_twelve_leads(label_y):
    found = read(paper() + columns(LEADS, FS, 1, 14, label_y), lead=TWELVE)
    for recording, name in zip(found, TWELVE, strict=True):
        assert recording.lead == name
        assert_reads_back(recording, LEADS[name])
    assert [lead.lead for lead in read_leads("x.pdf")] == ["II", "V1", "V5"]


@pytest.mark.slow
@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(("count", "pitch"), [(4, 32), (2, 20)])
def test_columns_are_never_joined_and_the_rhythm_strips_are_taken(count, pitch, joined):
    strips = "".join(
        text(21, level + 6, name) + trace(LEADS[name], FS, 20, level)
        for name, level in (("V1", 50), ("II", 25))
    )
    found = read(paper() + columns(LEADS, FS, count, pitch, joined=joined) + strips)
    assert [lead.lead for lead in found] == ["II", "V1"]
    for recording in found:
        assert_reads_back(recording, LEADS[recording.lead])
    size = 10 * FS // count
    assert_reads_back(beatimg.read("x.pdf", lead="I"), LEADS["I"][:size][: -1 if joined else None])
    last = beatimg.read("x.pdf", lead="V6").signal
    assert np.corrcoef(last, LEADS["V6"][: count * size][-len(last) :])[0, 1] > 0.999
    with pytest.raises(BeatimgError, match="different times"):
        read_leads("x.pdf", lead="I,V6")


def test_pages_of_other_leads_count_only_if_their_beats_agree():
    limb = paper() + columns({"I": OTHER, "II": ECG}, FS, 1, 40)
    for start, expected in ((0, ["II", "V1", "I"]), (1250, ["II", "I"])):
        chest = paper() + columns({"V1": OTHER[start:] - ECG[start:] / 3}, FS, 1, 40)
        assert [lead.lead for lead in read(limb, chest)] == expected


def test_a_row_that_is_named_as_another_signal_is_left_out():
    (recording,) = read(paper() + columns({"II": ECG, "Resp": np.sin(T)}, FS, 1, 40))
    assert_reads_back(recording, ECG[TEN])


ONE = rows(ECG[TEN], FS)
NEXT = rows(ECG[1250:2500], FS)


def test_a_preview_on_the_cover_and_a_page_of_two_speeds_are_left_out():
    preview = trace(ECG[:400], FS, 20, 100)
    for cover in (preview, grid() + preview):
        assert_reads_back(read(cover, paper() + ONE)[0], ECG[TEN])
    with pytest.warns(BeatimgWarning, match="page 2 prints several paper speeds"):
        assert_reads_back(read(paper() + ONE, paper("25 mm/s 50 mm/s") + NEXT)[0], ECG[TEN])


def test_a_pulse_on_the_first_page_checks_the_scale_of_all():
    scale = text(20, 4, pdf.SCALE)
    assert_reads_back(read(scale + pulse(12, 160) + ONE, scale + NEXT)[0], ECG[:2500])


SCAN = "q 280 0 0 200 5 5 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q"
REFUSED = {
    "scan or a photo": [text(20, 4, pdf.SCALE) + SCAN],
    "shows no ECG": [paper()],
    "no paper speed": [paper("10 mm/mV") + ONE],
    "several paper speeds": [paper("25 mm/s 50 mm/s 10 mm/mV") + ONE],
    "no gain": [paper("25 mm/s") + ONE],
    "no grid or calibration pulse": [text(20, 4, pdf.SCALE) + ONE],
    "pulse on page 1 contradicts its grid": [paper() + pulse(12, 160, 5) + ONE],
    "pulse on page 1 contradicts the printed": [text(20, 4, pdf.SCALE) + pulse(12, 160, 5) + ONE],
    "time axis on page 1 contradicts": [
        paper("50 mm/s 10 mm/mV") + rows(ECG, FS, marks=(0, 10, 20))
    ],
    "do not follow each other": [paper() + rows(ECG, FS, marks=(0, 0, 0))],
    "leads without names": [paper() + rows(np.r_[ECG[TEN], OTHER[TEN]], FS)],
    "same beats": [paper() + rows(np.r_[ECG[TEN], OTHER[TEN]], FS, names=["II"])],
    "names that are no leads": [paper() + rows(ECG, FS, names=["Oes", "RA", "His"])],
    "have no lead's name": [paper() + rows(ECG, FS, names=["I", "II"])],
    "is not full": [paper() + rows(ECG[:2000], FS), paper() + NEXT],
    "one may be missing": [paper() + rows(ECG[:2500], FS) + trace(ECG[2500:], FS, 20, 30)],
    "on top of each other": [paper() + ONE + NEXT],
    "page 2 does not continue": [paper() + ONE, paper().replace("Erika", "Max") + NEXT],
    "does not continue page 1": [
        paper() + text(9, 205, t) + r for t, r in (("10:00:00", ONE), ("11:30:00", NEXT))
    ],
    "several ECGs": [paper() + ONE] * 2,
    "limit of 200 pages": [""] * 201,
    "limit of 1,000,000 path points": ["0 0 m " + "1 1 l " * 1_000_000],
    "limit of 40 MB": [" " * 40_000_001],
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_certain_is_refused_with_its_cause(cause):
    with pytest.raises(BeatimgError, match=rf"x\.pdf.*{cause}") as error:
        read(*REFUSED[cause])
    assert not any(secret in str(error.value) for secret in ("Erika", "Muster", "1961", "7734"))


def test_a_form_counts_each_time_that_it_is_drawn():
    pdf.write("x.pdf", "0 0 m " + "1 1 l " * 400_000, form=True, packed=False)
    content = Path("x.pdf").read_bytes()
    Path("x.pdf").write_bytes(content.replace(b"1 0 0 1 -7 0 cm /X Do", b"/X Do /X Do /X Do    "))
    with pytest.raises(BeatimgError, match="path points"):
        beatimg.read("x.pdf")


def test_nothing_of_the_patient_reaches_an_output_or_a_log(command, caplog):
    caplog.set_level(logging.DEBUG)
    said = repr(read(paper() + "(Mustermann) w " + ONE + text(21, 168, "Mustermann")))
    said += str(command("info", "x.pdf", "--json")) + str(command("info", "x.pdf", "--lead", "x"))
    assert "PDF" in said
    assert not any(secret in said + caplog.text for secret in ("Erika", "Muster", "1961", "7734"))


def test_a_pdf_of_matplotlib_reads_back():
    from matplotlib.figure import Figure

    figure = Figure((297 / 25.4, 210 / 25.4))
    for k in range(3):
        axes = figure.add_axes((20 / 297, (140 - 50 * k) / 210, 250 / 297, 40 / 210))
        axes.plot(T, ECG)
        axes.set(xlim=(10 * k, 10 * k + 10), ylim=(-2, 2), xticks=[], yticks=[])
        axes.vlines(np.arange(151) / 5, -2, 2, "pink")
    figure.text(0.1, 0.05, "Lead II    25 mm/s    10 mm/mV")
    figure.savefig("x.pdf")
    assert beatimg.read("x.pdf").lead == "II"
    assert_reads_back(beatimg.read("x.pdf"), ECG)


def test_a_printout_or_a_letter_beside_other_recordings_is_skipped():
    for name in ("a.pdf", "b.pdf"):
        pdf.write(name, paper() + ONE)
    pdf.write("letter.pdf", text(20, 100, "Dear colleague"))
    Path("a.csv").write_text("Fs: 100\n" + "\n".join(map(str, ECG)))
    found = sort_folder(Path())
    assert (found.recordings, sorted(found.skipped)) == (
        ["a.csv", "b.pdf"],
        ["a.pdf", "letter.pdf"],
    )
    for name, members in (("both.zip", ("a.csv", "b.pdf")), ("alone.zip", ("b.pdf",))):
        with zipfile.ZipFile(name, "w") as archive:
            for member in members:
                archive.write(member)
    assert (beatimg.read("both.zip").fs, beatimg.read("alone.zip").fs) == (100, FS)


@settings(max_examples=30, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 9000), st.sampled_from(b"0 9-.mlc(/[<")), max_size=6))
def test_a_damaged_pdf_gives_a_recording_or_our_error(changes):
    pdf.write("x.pdf", text(20, 4, pdf.SCALE) + pulse(12, 160) + rows(ECG[:200], FS), packed=False)
    content = bytearray(Path("x.pdf").read_bytes())
    for position, value in changes:
        content[position % len(content)] = value
    Path("x.pdf").write_bytes(content)
    with suppress(BeatimgError):
        assert beatimg.read("x.pdf").signal.dtype == np.float32


@pytest.mark.parametrize(
    ("name", "fs", "seconds", "lead"),
    [("watch", 512, 29.63, "I"), ("hand_held", 300, 30, ""), ("hand_held_two_leads", 300, 30, "I")],
)
def test_sample_exports_hold_record_119(inputs, real, name, fs, seconds, lead):
    recording = beatimg.read(inputs / "pdf" / f"{name}.pdf", lead=lead or None)
    assert (recording.fs, recording.lead, round(recording.duration_s, 2)) == (fs, lead, seconds)
    truth = wfdb.rdrecord(str(real("mitdb") / "119"), sampto=10800).p_signal[:, 0]
    times = 30 - np.arange(len(recording.signal), 0, -1) / fs
    expected = np.interp(times, np.arange(10800) / 360, truth)
    assert np.corrcoef(recording.signal, expected)[0, 1] > 0.999


@pytest.mark.parametrize(("name", "seconds", "bpm"), [("schiller", 10, 63), ("cardiosoft", 5, 75)])
def test_real_carts_give_their_printed_heart_rate_and_einthovens_law(inputs, name, seconds, bpm):
    from scipy.signal import find_peaks

    one, two, three, *_ = read_leads(inputs / "pdf" / f"real_{name}.pdf", lead=TWELVE)
    assert two.duration_s == pytest.approx(seconds, abs=0.02)
    assert np.corrcoef(two.signal, one.signal + three.signal)[0, 1] > 0.99
    peaks = find_peaks(two.signal, 0.6 * two.signal.max(), distance=two.fs / 2)[0]
    assert 60 * two.fs / np.diff(peaks).mean() == pytest.approx(bpm, abs=2)
