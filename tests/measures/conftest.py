from dataclasses import replace

import numpy as np
import pytest

import beatimg
from beatimg.intervals import rr_intervals, touched

FS = 200


@pytest.fixture(scope="session")
def labelled(ecg):
    """`labelled(labels, rr_s, ...)` is a result with those beats, the first at `rr_s[0]`.

    Its signal has a spike at each beat, which is wide and negative for V.
    """
    model = beatimg.classify(ecg.signal[:3600], 360)

    def build(labels, rr_s=0.8, start_time=None, unreadable=(), **fields):
        labels = np.array(list(labels))
        samples = np.rint(np.cumsum(np.broadcast_to(rr_s, len(labels))) * FS).astype(int)
        signal = np.zeros(samples[-1] + FS, np.float32)
        signal[samples] = 1
        signal[samples[labels == "V", None] + np.arange(-10, 11)] = -np.hanning(21)
        recording = beatimg.Recording(signal, FS, lead="II", units="mV", start_time=start_time)
        readable = ~touched(unreadable, samples / FS, samples / FS)
        given = {
            "samples": samples,
            "labels": np.where(readable, labels, "Q"),
            "probabilities": np.full((len(labels), 4), 0.25),
            "rr_s": rr_intervals(samples / FS, unreadable),
            "readable": readable,
            "unreadable": tuple(unreadable),
            "recording": recording,
            "leads": (recording,),
            "episodes": (),
            "_vf": (),
            "_evidence": None,
            "_lead_weights": np.zeros((1, len(labels))),
        }
        return replace(model, **given | fields)

    return build
