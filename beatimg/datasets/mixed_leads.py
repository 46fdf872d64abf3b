"""Further leads for training, each a weighted sum of two recorded ones.

A lead is a projection of the heart's electrical vector, so such a sum is the lead that electrodes
at other positions would have recorded.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatimg.recording import Recording

# The angles from the first lead. Nearer to 0 or 90 degrees, a sum would repeat a recorded lead.
_DEGREES = 25, 65


def mixed_leads(leads: Sequence[Recording], count: int, seed: Sequence[int]) -> list[Recording]:
    """`count` sums and differences in turn. A record with one lead gives none."""
    leads = [x for x in leads if (x.fs, len(x.signal)) == (leads[0].fs, len(leads[0].signal))]
    sizes = np.array([_qrs_size(lead) for lead in leads])
    usable, rng, mixed = np.flatnonzero(sizes > 0), np.random.default_rng(seed), []
    first_sign = rng.choice([-1, 1])
    for k in range(count if len(usable) > 1 else 0):
        a, b = rng.choice(usable, 2, replace=False)
        angle = np.radians(rng.uniform(*_DEGREES)) * first_sign * (-1) ** k
        weight = np.tan(angle) * sizes[a] / sizes[b]
        signal = leads[a].signal + np.float32(weight) * leads[b].signal
        mixed.append(replace(leads[a], signal=signal, lead=f"mixed {k + 1}"))
    return mixed


def _qrs_size(lead: Recording) -> float:
    """The median peak-to-peak amplitude within two seconds, or 0 if there is none."""
    width = min(len(lead.signal), round(2 * lead.fs))
    sizes = np.ptp(lead.signal[: len(lead.signal) // width * width].reshape(-1, width), axis=1)
    return float(np.median(sizes[known])) if (known := np.isfinite(sizes)).any() else 0.0
