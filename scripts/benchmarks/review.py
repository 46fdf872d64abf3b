"""Reviewing a day of two leads in Chromium: from each key to the picture that answers it."""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import long_record, seconds_of

HOURS, KEYS = 24, 20
DOUBLE_PRESS_S = 0.5  # The page ignores a key that is pressed again sooner.
QUIET = ("background-networking", "component-update", "sync", "quic")
# Resolves at the first frame after the page has nothing left to fetch or draw.
SHOWN = """() => new Promise((done) => {
  const busy = () => [document.body, document.getElementById("paper")].some(
    (node) => node.ariaBusy !== "false");
  const look = () => (busy() ? setTimeout(look, 1) : requestAnimationFrame(done));
  look();
})"""


def in_the_page(address: str) -> dict[str, Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in QUIET]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 860})

        def press(key: str) -> float:
            time.sleep(DOUBLE_PRESS_S)
            taken_s = seconds_of(lambda: page.keyboard.press(key))
            taken_s += seconds_of(lambda: page.evaluate(SHOWN))
            if page.locator("#message.error").count():
                raise RuntimeError(page.inner_text("#message"))
            return taken_s

        def timed(*keys: str) -> dict[str, float]:
            each = [press(keys[k % len(keys)]) for k in range(KEYS)]
            return {"median_s": statistics.median(each), "slowest_s": max(each)}

        found: dict[str, Any] = {
            "usable_s": seconds_of(lambda: (page.goto(address), page.evaluate(SHOWN))),
            "beats": sum(
                int(text.replace(",", ""))
                for text in page.locator("[data-count]").all_inner_texts()
            ),
        }
        # Templates come first: one whose beats were all answered cannot be relabelled.
        found |= {"templates_s": press("2"), "template": timed("f", "n", "z", "z")}
        press("1")
        found |= {
            "answer": timed("Enter", "Enter", "v", "Enter", "s"),
            "step": timed("PageDown"),
            "jump": timed("Shift+V", "Shift+S"),
            "beat": timed("f", "v"),
        }
        press("3")
        page.click("#kinds button:has-text('AF')")
        found["event"] = timed("r", "8", "4", "y")
        return found | {"export_s": press("e")}


def measure(*options: str) -> dict[str, Any]:
    """The server's process classifies the file first, so its peak of memory includes that.

    It needs Linux, and Chromium on PATH.
    """
    with tempfile.TemporaryDirectory() as folder:
        record, began = long_record(Path(folder), HOURS, 2), time.perf_counter()
        command = [sys.executable, "-m", "beatimg", "review", str(record), "--no-browser", *options]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            try:
                address = server.stdout.readline().strip()
                found = {"preparing_s": time.perf_counter() - began} | in_the_page(address)
                # Its ru_maxrss would begin at this process's own peak.
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())
            finally:
                server.terminate()
    assert peak
    return found | {"peak_mb": int(peak[1]) / 2**10}
