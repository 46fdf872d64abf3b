"""Draw docs/method.png: context images of DS1 beats, as the recipe inter-patient makes them."""

from pathlib import Path

import numpy as np

from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.datasets.records import record_segments
from beatimg.raster.styles import draw
from beatimg.recipes.resolve import resolve
from beatimg.report.page import new_figure
from beatimg.segments.traces import traces

# A title, a record, a class, and which of the record's beats of that class.
BEATS = (
    ("N", "101", "N", 200),
    ("S: early, and like the median template", "209", "S", 3),
    ("V: unlike the median template", "119", "V", 20),
    ("N in atrial fibrillation", "201", "N", 100),
)


def main() -> None:
    changes = {"input": {"size": 256, "line_width": 2.5}}
    card, preparation = get_card("mitdb"), resolve("inter-patient", changes)[0].input
    gather([(card, beat[1]) for beat in BEATS], False)
    figure = new_figure(10, 2.8)
    for axes, (title, record, name, k) in zip(figure.subplots(1, 4), BEATS, strict=True):
        beats = record_segments(card, record, preparation)
        beat = beats[np.flatnonzero(beats.label == name)[k : k + 1]]
        axes.imshow(draw(traces(beat, preparation), preparation)[0])
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    figure.savefig(Path(__file__).parents[1] / "docs/method.png", dpi=100)


if __name__ == "__main__":
    main()
