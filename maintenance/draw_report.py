"""Draw docs/report.png: the top of the demo's report. It needs Chromium on the PATH.

python maintenance/draw_report.py
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright
from sleepecg import get_toy_ecg

import beatimg

PICTURE, WIDTH = Path(__file__).parents[1] / "docs/report.png", 1060


def main() -> None:
    signal, fs = get_toy_ecg()
    notes = ("part of MIT-BIH record 208, a training record of this model",)
    result = beatimg.classify(beatimg.Recording(signal, fs, "mitdb-208", "MLII", "mV", notes))
    flags = ["--disable-background-networking", "--disable-component-update"]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": WIDTH, "height": 2000})
        page.goto(result.save(folder).as_uri())
        bottom = page.locator(".strip").first.evaluate("x => x.getBoundingClientRect().bottom")
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 8})
    image = Image.open(io.BytesIO(shot)).convert("RGB")
    image.quantize(128, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
