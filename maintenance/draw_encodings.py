"""Draw docs/encodings.png: one ventricular beat of MIT-BIH record 208 in every encoding."""

from pathlib import Path

import numpy as np

import beatimg
from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.files import write_bytes
from beatimg.raster.styles import images_of
from beatimg.report.page import figure_png, new_figure

ENCODINGS = ("line", "scalogram", "spectrogram", "gaf", "mtf", "recurrence")


def main() -> None:
    card = get_card("mitdb")
    gather([(card, "208")], False)
    recording = beatimg.read(card.base("208"), annotations="atr")
    figure = new_figure(8.4, 3.05)
    for style, panels in zip(("plot", "context"), figure.subplots(2, 6), strict=True):
        data = beatimg.BeatDataset.from_recordings(recording, style=style, tachogram=True)
        beat = data.segments[np.flatnonzero(data.segments.label == "V")[[20]]]
        for encoding, axes in zip(ENCODINGS, panels, strict=True):
            axes.imshow(
                images_of(beat, data.preparation.model_copy(update={"encoding": encoding}))[0]
            )
            axes.set(xticks=[], yticks=[], title=encoding if style == "plot" else "")
        panels[0].set_ylabel(style, fontsize=12)
    write_bytes(Path(__file__).parents[1] / "docs/encodings.png", figure_png(figure))


if __name__ == "__main__":
    main()
