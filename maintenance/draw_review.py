"""Take docs/review.png: the templates of MIT-BIH record 210. It needs Chromium on PATH.

python maintenance/draw_review.py
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from beatimg.databases.catalogue import get_card

PICTURE = Path(__file__).parents[1] / "docs/review.png"
IDLE = 'body[aria-busy="false"] #paper[aria-busy="false"]'
QUIET = ("background-networking", "component-update", "sync", "quic")


def take(address: str) -> None:
    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in QUIET]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 860})
        page.goto(address)
        page.wait_for_selector(IDLE)
        page.keyboard.press("2")
        page.click(".card[aria-label*=', V,']")
        page.wait_for_selector(IDLE)
        page.screenshot(path=PICTURE)


def main() -> None:
    record = get_card("mitdb").base("210")
    command = [sys.executable, "-m", "beatimg", "review", str(record), "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
    ):
        assert server.stdout
        try:
            take(server.stdout.readline().strip())
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
