"""The real page in Chromium, served by the real command."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import edfio
import numpy as np
import pandas
import pytest

import beatimg
from beatimg.databases.simulator import simulate
from beatimg.events import KINDS
from beatimg.io.leads import TWELVE

from .browser import CUT_OFF, Tab, served

FIRST_STATUS = {"revision": 0, "unexported": 0, "sheet_changed": False}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    quiet = ("background-networking", "component-update", "sync", "quic", "gpu")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in quiet]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        yield browser.new_context(viewport={"width": 1366, "height": 650})


@pytest.fixture
def open_tab(browser):
    """No page may fail in a script, or ask anything of another address."""
    pages, faults = [], []

    def open_at(address):
        pages.append(page := browser.new_page())
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))
        return Tab(page, address)

    yield open_at
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture
def address(results):
    with served(results) as served_at:
        yield served_at


@contextmanager
def killed_afterwards(repository, *arguments):
    command = [sys.executable, "-m", "beatimg", "review", *map(str, arguments), "--no-browser"]
    environment = os.environ | {"PYTHONPATH": str(repository)}
    with ExitStack() as stack:
        server = stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        )
        stack.callback(server.kill)
        yield server.stdout.readline().strip()


@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_review_survives_a_kill_and_its_export_is_fine_tuned_on(
    open_tab, repository, patient, tiny_run
):
    np.save("holter.npy", patient.signal)
    same_command = (repository, "holter.npy", "--fs", 360, "--model", tiny_run.folder)
    with killed_afterwards(*same_command) as address:
        tab = open_tab(address)
        for key in ("Enter", "v", "Enter"):
            assert "changed" in tab.press(key)
        assert "Confirmed" in tab.press("2", "Enter")
        assert " F" in tab.press("Home", "ArrowRight", "ArrowRight", "f")
        counts, checked = tab.counts, tab.page.inner_text("#checked")
    assert "does not answer" in tab.press("n") and tab.counts == counts
    assert "origin" not in pandas.read_csv("runs/holter/beats.csv")

    with killed_afterwards(*same_command) as address:
        tab = open_tab(address)
        assert (tab.counts, tab.page.inner_text("#checked")) == (counts, checked)
        assert "Exported" in tab.press("e")
    beats = pandas.read_csv("runs/holter/beats.csv")
    assert beats.label.value_counts().to_dict() == {k: n for k, n in counts.items() if n}
    assert f"{(beats.origin == 'person').sum()} labels given" in checked
    run = beatimg.finetune(
        "runs/holter", model=tiny_run.folder, epochs=1, overrides={"train.epoch_beats": 32}
    )
    assert 0 < run.metrics["beats"] <= (beats.origin == "person").sum()


def test_an_answer_spreads_and_the_counts_follow(open_tab, address, truth):
    tab = open_tab(address)
    before, first = tab.counts, tab.target
    assert tab.press("Space") and tab.target != first
    tab.press("Home", "Shift+S")
    for _ in range(list(truth[np.isin(truth, ["S", "V"])]).index("V")):
        tab.press(".")
    assert "Relabelled the S" in tab.press("v") and tab.counts["V"] == 1
    said = tab.press("l")
    assert tab.counts["V"] > 2 and f"{tab.counts['V'] - 1} labels changed" in said
    after = tab.counts
    assert "Undone" in tab.press("z", "Control+z") and tab.counts == before
    assert "Redone" in tab.press("Shift+Z", "Control+y") and tab.counts == after


def test_answers_are_listed_while_they_stand_and_many_labels_are_announced(
    open_tab, address, mistaken, truth, monkeypatch
):
    for module in ("editor", "actions"):
        monkeypatch.setattr(f"beatimg.review.{module}.MANY_LABELS", 5)
    tab = open_tab(address)
    before, answers = tab.counts, tab.page.locator("#answers li")
    undo, redo = (tab.page.locator(f"button:has-text('{x}')") for x in ("Undo", "Redo"))
    assert undo.is_disabled() and redo.is_disabled()
    assert "Answered Q: 1 label changed" in tab.press("q") and answers.count() == 1
    assert undo.is_enabled() and tab.press("z") and undo.is_disabled() and not answers.count()
    tab.press("Home")
    tab.click_at(mistaken.samples[truth == "V"][0] / 360)
    assert "from S to V). That is many" in tab.press("v", "l") and answers.count() == 1
    assert tab.page.get_attribute("#message", "class") == "notice"
    assert "labels followed" in tab.press("s") and tab.counts == before and not answers.count()


def test_templates_are_split_relabelled_and_marked_as_artefact(open_tab, address):
    tab = open_tab(address)
    tab.press("2")
    cards, before = tab.page.locator(".card"), tab.counts
    sizes = [int(text) for text in cards.locator("b").all_inner_texts()]
    assert sum(sizes) == sum(before.values())
    assert "Split" in tab.press("p") and cards.count() == len(sizes) + 1
    size = int(tab.target.split()[-2])
    tab.click("#edit-commands button:has-text('F')")
    assert tab.counts == before | {"N": before["N"] - size, "F": before["F"] + size}
    assert "Most outlying" in tab.page.inner_text("#members")
    tab.click(".member")
    assert "Relabelled the F" in tab.press("v")
    assert "left 1" not in tab.press("Escape", "x")
    assert tab.counts == before | {"N": before["N"] - size, "V": 1}


def test_beats_stretches_and_episodes_are_edited_on_the_paper(open_tab, address, results, mistaken):
    tab, total = open_tab(address), len(mistaken)
    tab.press("Home")
    tab.click("#paper", position={"x": mistaken.samples[4] / 3.6, "y": 80})
    assert "Deleted" in tab.press("x") and sum(tab.counts.values()) == total - 1
    assert "Added" in tab.press("a") and sum(tab.counts.values()) == total
    assert "3 beats" in tab.press("ArrowRight", "u", "ArrowRight", "ArrowRight", "u")
    assert tab.counts["Q"] == 3 and "readable again" in tab.press("u") and not tab.counts["Q"]
    tab.drag(8, 11)
    assert "Marked 3.0 s from 0:00:08" in tab.press("u")

    # A key does not change a beat that is out of sight.
    assert "Press the key again" in tab.press("ArrowRight", "End", "f")
    tab.click("#trend", position={"x": 84 + 1272 / 2, "y": 20})
    tab.press("-")
    assert tab.page.inner_text("#scale").startswith("0:00:46 to 0:01:13 · 12.5 mm/s")
    tab.press("3")
    tab.select("AF")
    assert "Rejected the AF" in tab.press("r")
    tab.select("paced")
    assert "Accepted the paced" in tab.press("y")
    tab.press("e")
    summary = json.loads((results / "summary.json").read_text())
    assert [e["kind"] for e in summary["episodes"]] == ["paced"] and summary["unreadable_s"] == 3
    assert (pandas.read_csv(results / "beats.csv")["sample"] == mistaken.samples).all()


def test_a_spreadsheets_edit_is_something_to_export(open_tab, address, results):
    tab, sheet = open_tab(address), results / "beats.csv"
    assert "nothing to export" in tab.page.inner_text("#checked")
    sheet.write_text(sheet.read_text().replace(",N,", ",F,", 1))
    assert "beats.csv was changed" in (tab.reload() or tab.page.inner_text("#checked"))
    assert tab.page.locator("button.due").count() and "changes to 1 beat" in tab.press("e")
    assert "nothing to export" in tab.page.inner_text("#checked")


def test_twelve_leads_are_chosen_and_fit_on_the_paper(open_tab, write_record):
    ecg = simulate(3, 10)
    record = write_record(".", "rest", ecg, TWELVE)
    folder = beatimg.classify(record, lead="V1", peaks=ecg.annotations.samples).save("out").parent

    def drawn():
        found = [(text.split(" ")[0], y) for text, y in tab.written() if "mm/mV" in text]
        return [
            name for name, y in found if y < tab.page.locator("#paper").bounding_box()["height"]
        ]

    with served(folder) as address:
        tab = open_tab(address)
        assert drawn() == ["V1"]
        tab.press("c")
        tab.click("#lead-list label:has-text('aVR') input")
        assert drawn() == ["aVR", "V1"] and "aVR" in tab.page.inner_text("figcaption")
        tab.click("#lead-sets button:has-text('All')")
        tab.press("Escape")
        tab.reload()
        assert drawn() == list(TWELVE) and tab.page.locator("main").is_hidden()
        # Beside the panel, the paper scrolls through them.
        tab.press("w")
        assert "V6" not in drawn() and tab.page.locator("main").is_visible()
        tab.page.eval_on_selector("#sheet", "sheet => sheet.scrollTo(0, 1000)")
        assert "V6" in drawn()


def test_two_tabs_cannot_overwrite_each_other(open_tab, address):
    one, other = open_tab(address), open_tab(address)
    # The second tab has not heard of the first one's edit yet.
    other.page.route("**/api/status*", lambda route: route.fulfill(json=FIRST_STATUS))
    one.press("f")
    assert "your edit was not made" in other.press("q") and other.counts == one.counts
    other.press("z")
    one.page.wait_for_selector("#message:has-text('Another tab')")
    assert one.message and one.counts == other.counts


def test_text_stays_text_and_a_narrow_page_holds_everything(open_tab, ecg):
    markup = "<img src=x onerror=alert(1)>"
    lead = edfio.EdfSignal(ecg.signal[:7200].astype(float), 360, label="ECG <img src=x>")
    edfio.Edf([lead]).write("a&amp;b.edf")
    beatimg.classify("a&amp;b.edf").save("results")
    summary = Path("results/summary.json")
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"warnings": [markup]}))
    with served(Path("results")) as address:
        tab = open_tab(address)
        assert tab.page.inner_text("#name") == "a&amp;b" and not tab.page.locator("img").count()
        assert tab.page.inner_text("#warnings") == markup
        assert "<img src=x>" in tab.page.inner_text("figcaption")
        tab.page.set_viewport_size({"width": 360, "height": 740})
        for key in "123":
            tab.press(key)
            assert tab.page.evaluate("document.documentElement.scrollWidth") <= 360
        tab.press("?")
        assert "Split the template" in tab.page.inner_text("#help[open]")


@pytest.fixture
def tab(open_tab, rhythms):
    with served(rhythms) as address:
        yield open_tab(address)


def lengths(tab, kind):
    return [round(float(row[2].split()[0])) for row in tab.events if row[0] == kind]


def test_af_is_rejected_joined_cut_and_resized(tab, rhythms):
    before = tab.counts
    tab.press("3")
    tab.select("AF", 1)
    assert "4 labels followed" in tab.press("r") and tab.counts["S"] == before["S"] + 4
    tab.press("z")
    tab.select("AF")
    assert "Press J again" in tab.press("j") and len(lengths(tab, "AF")) == 2
    assert "Joined" in tab.press("j") and tab.events[0][2].startswith("0:01:0")
    tab.drag(42, 48)
    assert "Cut 6.0 s" in tab.press("r") and lengths(tab, "AF") == [30, 26]
    tab.select("AF")
    tab.click_at(16)
    assert "Shortened" in tab.press("i") and lengths(tab, "AF") == [26, 26]
    tab.go_to(40)
    assert "Extended" in tab.drag(42, 45) and lengths(tab, "AF") == [29, 26]
    tab.click_at(35.4)
    assert "Shortened" in tab.press("o") and lengths(tab, "AF") == [19, 26]
    tab.press("e")
    summary = json.loads((rhythms / "summary.json").read_text())
    assert summary["rhythms"]["AF"]["total_s"] == pytest.approx(19 + 26, abs=1)
    # The page and the report give an event the same time and colour.
    assert tab.events[0][1] in (rhythms / "report.html").read_text("utf-8")
    swatch = tab.page.eval_on_selector("#event-list .kind i", "node => node.style.background")
    assert swatch == "rgb({}, {}, {})".format(*bytes.fromhex(KINDS["AF"].colour[1:]))


def test_an_event_is_added_retyped_sorted_and_relabelled_away(tab):
    before = tab.counts
    tab.press("End")
    tab.drag(113.4, 117.8)
    assert "Added VT" in tab.click("#edit-commands button:has-text('VT') >> visible=true")
    assert tab.target == "VT at 00:00:53" and tab.counts["V"] == before["V"] + 14
    assert "to SVT" in tab.press("7") and tab.counts == before | {
        "N": before["N"] - 14,
        "S": before["S"] + 14,
    }
    tab.click("#event-list button:has-text('Rate')")
    assert tab.events[0][0] == "SVT" and tab.target.startswith("SVT")
    tab.click("#event-list button:has-text('Length')")
    sizes = [float(row[2].split()[0]) for row in tab.events]
    assert sizes == sorted(sizes, reverse=True) and tab.events[0][0] == "AF"
    tab.press("End")
    tab.drag(113.4, 117.8)
    assert "Relabelled 14 beats" in tab.press("n") and tab.counts == before
    assert not lengths(tab, "SVT")


def test_unreadable_stretches_are_marked_and_unmarked_and_hide_their_intervals(tab):
    def intervals():
        return [int(text) for text, y in tab.written() if text.isdecimal()]

    tab.press("2")
    for _ in range(tab.page.locator(".card").count()):
        tab.press("Enter", "ArrowDown")
    before = tab.counts
    tab.press("End")
    assert sum(300 < rr < 340 for rr in intervals()) > 8
    tab.drag(112.2, 118.1)
    assert "with 16 beats" in tab.press("u") and tab.counts["V"] == before["V"] - 1
    assert 400 < min(intervals()) <= max(intervals()) < 1000 and len(intervals()) < 13
    assert "readable again" in tab.press("u") and tab.counts == before
    tab.go_to(95)
    tab.click_at(95)
    assert "7 labels followed" in tab.press("u") and not tab.counts["Q"]


@pytest.mark.parametrize("answered", [False, True])
def test_a_double_press_acts_once(tab, answered):
    tab.double_press("Enter", answered)
    assert tab.target.startswith("Question 2") and tab.page.get_attribute("#message", "data-note")
    tab.press("3")
    tab.double_press("r", answered)
    assert [row[-1] for row in tab.events].count("✗ rejected") == 1
    tab.press("2")
    left = sum(tab.counts.values()) - int(tab.target.split()[-2])
    tab.double_press("x", answered)
    # However late it comes, a second X finds nothing selected.
    assert "Deleted" in tab.press("x") and sum(tab.counts.values()) == left


def test_no_key_acts_on_what_is_off_screen(tab):
    before = tab.counts
    tab.press("Home")
    tab.drag(2, 5)
    assert "Press the key again" in tab.press("End", "v")
    assert "Press the key again" in tab.press("3", "End", "r")
    tab.press("1")
    assert "Press the key again" in tab.press("End" if "23:59" in tab.target else "Home", "f")
    tab.press("2")
    tab.page.eval_on_selector("#cards", "box => box.lastChild.style.paddingBottom = '900px'")
    tab.page.eval_on_selector("#cards", "box => box.scrollTo(0, 900)")
    assert "Press the key again" in tab.press("x") and tab.counts == before
    assert "Deleted" in tab.press("x")


def test_the_selection_stays_in_its_place_through_edits_and_a_reload(tab):
    tab.press("2")
    names = [text.split()[0] for text in tab.page.locator(".card .quiet").all_inner_texts()]
    tab.press("f", "ArrowDown")
    assert tab.target.startswith(f"Template {names[1]},")
    tab.press("x", "ArrowDown")
    assert tab.target.startswith(f"Template {names[2]},")
    tab.press("z", "z")

    for start_s in (40, 76, 86, 102):
        tab.go_to(start_s)
        tab.drag(start_s, start_s + 2.2)
        tab.press("x")
    tab.press("3")
    tab.click("#kinds button:has-text('pause')")
    times = [row[1] for row in tab.events]
    tab.press("ArrowDown", "ArrowDown")
    tab.drag(86.5, 87.5)
    tab.press("u", "Escape")
    assert len(times) == 4 and tab.target == f"pause at {times[3]}"
    tab.press("-", "PageUp", "t", "ArrowDown")
    place = tab.target, tab.page.inner_text("#scale"), tab.events
    tab.reload()
    assert (tab.target, tab.page.inner_text("#scale"), tab.events) == place


def test_nothing_is_cut_off_in_a_low_window(tab):
    for key in "12??3":
        tab.press(key)
        assert tab.page.evaluate(CUT_OFF) == []
    tab.drag(11, 16)
    assert tab.page.evaluate(CUT_OFF) == []
