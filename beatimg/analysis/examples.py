"""Each class's most typical and least certain beats, with what the network looked at."""

import copy
from collections.abc import Sequence

import numpy as np
import torch

from beatimg.beats import LabelledBeats
from beatimg.classifier.gradcam import grad_cam
from beatimg.classifier.model import Model
from beatimg.raster.styles import draw
from beatimg.report.recording import Example
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

_OF_A_KIND = 3
_MOST_COMPARED = 2000


def examples_of(
    result: LabelledBeats, leads: Sequence[Segments], weights: np.ndarray, model: Model
) -> list[Example]:
    """The beats are shown on the lead that counted most over the recording."""
    best = int(weights.sum(1).argmax())
    beats, shown = leads[best], result.readable & (weights[best] > 0)
    confidence = result.probabilities.max(1)
    network = copy.deepcopy(model.network).cpu().eval()
    preparation, examples = model.config.input, []
    for index, name in enumerate(result.classes):
        rows = np.flatnonzero((result.labels == name) & shown)
        if not len(rows):
            continue
        some = rows[:: -(-len(rows) // _MOST_COMPARED)]
        shapes = traces(beats[some], preparation)[0]
        typical = some[np.argsort(np.abs(shapes - np.median(shapes, 0)).sum(1))[:_OF_A_KIND]]
        others = np.setdiff1d(rows, typical)
        chosen = np.r_[typical, others[np.argsort(confidence[others])[:_OF_A_KIND]]]
        segments = beats[chosen]
        inputs = model.config.inputs(segments).tensor(slice(None))
        heat = grad_cam(network, inputs, torch.full((len(chosen),), index))
        images = draw(traces(segments, preparation), preparation)
        for k, row in enumerate(chosen):
            beat = int(result.samples[row]), float(confidence[row])
            pictures = images[k], None if heat is None else heat[k]
            examples.append(Example(name, k < len(typical), *beat, *pictures))
    return examples
