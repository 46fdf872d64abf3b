"""PVC morphologies, and the report of a recording."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from beatimg import Episode


def test_pvcs_are_grouped_by_shape_wherever_their_peaks_were_marked(labelled):
    labels, rr_s = np.array(list("NNNV" * 30)), np.tile([0.8, 0.8, 0.8, 0.5], 30)
    second = np.flatnonzero(labels == "V")[::3]
    rr_s[second] = 0.6
    result, random = labelled(labels, rr_s), np.random.default_rng(0)
    signal = result.recording.signal
    signal[result.samples[second, None] + np.arange(-10, 11)] = np.hanning(21)
    signal[result.samples[7] + np.arange(-20, 21)] = np.resize([1, 1, -1, -1], 41)
    signal += random.normal(0, 0.03, len(signal)).astype(np.float32)
    pvc = replace(result, samples=result.samples + random.integers(-4, 5, 120)).summary()["pvc"]
    assert [(m["beats"], m["coupling_ms"]) for m in pvc["morphologies"]] == [(19, 500), (10, 600)]
    assert (pvc["forms"], pvc["unassigned"]) == (2, 1)
    assert result.save("out").read_text().count("The median beat of one morphology") == 2


@pytest.fixture(scope="module")
def study(labelled):
    """Over an hour, with the first of two equal pauses from 23:01:40, SVT, VT and AF."""
    rr_s = np.r_[[1] * 100, 9.5, [1] * 100, [0.4] * 5, [1] * 100, [0.35] * 6, [1] * 3399, 9.5]
    labels = "N" * 201 + "S" * 5 + "N" * 100 + "V" * 6 + "N" * 3400
    episodes = Episode(100, 109.5, "pause"), Episode(311.75, 313.7, "VT"), Episode(900, 999, "AF")
    equal = Episode(3712.6, 3722.1, "pause")
    return labelled(labels, rr_s, "23:00", episodes=(*episodes, equal))


def test_an_event_has_one_time_and_each_extreme_a_strip(study):
    text = re.sub(r"<[^>]*>", " ", study.save("out").read_text())
    for title in (
        "Fastest heart",
        "Slowest heart",
        "Longest pause",
        "Longest atrial",
        "random sample",
    ):
        assert title in text
    pause = re.findall(r"9\.50? s[\s,]+(?:at )?(\d+:\d\d:\d\d)", text)
    assert pause[:3] == ["23:01:40"] * 3 and "23:01:49" not in text
    assert re.search(
        r"Longest ventricular tachycardia: 1.9 s, 6 beats at 171 bpm\s*, at 23:05:11", text
    )


@pytest.mark.slow
def test_it_prints_with_one_page_of_summary_and_at_25_mm_a_second(study):
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    reader = pytest.importorskip("pdfminer.high_level")
    report = study.save("out").resolve()
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in ("background-networking", "component-update")]
        page = playwright.chromium.launch(executable_path=program, args=flags).new_page()
        page.goto(report.as_uri())
        for paper in ("A4", "Letter"):
            page.pdf(path=f"{paper}.pdf", format=paper, page_ranges="1-2")
    for paper in ("A4", "Letter"):
        assert reader.extract_text(f"{paper}.pdf", page_numbers=[1]).startswith("Strips")
        (second,) = reader.extract_pages(f"{paper}.pdf", page_numbers=[1])
        trace = max((x.pts for x in second if hasattr(x, "pts")), key=len)
        xs, ys = np.array(trace).T * 25.4 / 72
        assert np.ptp(xs) == pytest.approx(7 * 25, abs=0.5)
        assert xs.max() < second.width * 25.4 / 72 - 10
        # The spikes are 1 mV high, and the V beats 1 mV deep.
        assert min(abs(np.ptp(ys) - mm) for mm in (10, 20)) < 0.5
