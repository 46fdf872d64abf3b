"""The real page in Chromium, served by the real command."""

import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import edfio
import numpy as np
import pandas
import pytest

import beatimg
from beatimg.review.folder import Folder
from beatimg.review.server import listen, server_of

IDLE = 'body[aria-busy="false"] #paper[aria-busy="false"]'
FIRST_STATUS = {"revision": 0, "unexported": 0}


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    quiet = ("background-networking", "component-update", "sync", "quic", "gpu")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in quiet]
        yield playwright.chromium.launch(executable_path=program, args=flags)


class Tab:
    def __init__(self, page):
        self.page = page

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.page.wait_for_selector(IDLE)
        return self.page.inner_text("#message")

    def click(self, selector, **options):
        self.page.locator(selector).first.click(**options)
        self.page.wait_for_selector(IDLE)

    @property
    def counts(self):
        nodes = self.page.locator("[data-count]").all()
        return {node.get_attribute("data-count"): int(node.inner_text()) for node in nodes}

    @property
    def target(self):
        return self.page.inner_text("#target")


@pytest.fixture
def open_tab(browser):
    """No page may fail in a script, or ask anything of another address."""
    context, faults = browser.new_context(viewport={"width": 1300, "height": 850}), []
    context.set_default_timeout(60_000)

    def open_at(address):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector(IDLE)
        return Tab(page)

    yield open_at
    context.close()
    assert faults == []


@contextmanager
def served(results):
    with Folder(results) as folder, listen(0) as listener:
        server, address = server_of(folder, listener)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def address(results):
    with served(results) as own:
        yield own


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
    top = tab.page.locator("#paper").bounding_box()["y"] + 80
    tab.page.mouse.move(800, top)
    tab.page.mouse.down()
    tab.page.mouse.move(1100, top)
    tab.page.mouse.up()
    assert "Marked 3.0 s from 0:00:08" in tab.press("u")

    # A key does not change a beat that is out of sight.
    assert "Press the key again" in tab.press("ArrowRight", "End", "f")
    tab.click("#trend", position={"x": 66 + 1224 / 2, "y": 20})
    tab.press("-")
    assert tab.page.inner_text("#scale").startswith("0:00:47 to 0:01:13 · 12.5 mm/s")
    assert "Rejected the AF" in tab.press("3", "r") and "Accepted the paced" in tab.press("y")
    tab.press("e")
    summary = json.loads((results / "summary.json").read_text())
    assert [e["kind"] for e in summary["episodes"]] == ["paced"] and summary["unreadable_s"] == 3
    assert (pandas.read_csv(results / "beats.csv")["sample"] == mistaken.samples).all()


def test_two_tabs_cannot_overwrite_each_other(open_tab, address):
    one, other = open_tab(address), open_tab(address)
    # The second tab has not heard of the first one's edit yet.
    other.page.route("**/api/status*", lambda route: route.fulfill(json=FIRST_STATUS))
    one.press("f")
    assert "your edit was not made" in other.press("q") and other.counts == one.counts
    other.press("z")
    one.page.wait_for_selector("#message:has-text('Another tab')")
    one.page.wait_for_selector(IDLE)
    assert one.counts == other.counts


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
