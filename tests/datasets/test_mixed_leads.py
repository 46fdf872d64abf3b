import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError, Recording
from beatimg.datasets.mixed_leads import mixed_leads


def test_a_mixed_lead_is_a_sum_of_both_leads_whatever_their_units():
    times_s = np.arange(5000) / 250
    waves = np.sin(2 * np.pi * times_s), np.cos(2 * np.pi * times_s)
    leads = [Recording(waves[0], 250), Recording(1000 * waves[1], 250)]
    slopes = []
    for lead in mixed_leads(leads, 4, [0]):
        (a, b), residual, *_ = np.linalg.lstsq(np.transpose(waves), lead.signal, rcond=None)
        assert residual < 1e-6 * np.square(lead.signal).sum()
        slopes.append(b / a)
    assert all(25 <= x <= 65 for x in np.degrees(np.arctan(np.abs(slopes))))
    assert sorted(np.sign(slopes)) == [-1, -1, 1, 1]


@pytest.mark.parametrize("other", [[], [np.zeros(1000)], [np.full(1000, np.nan)]])
def test_one_usable_lead_gives_no_mixed_lead(other):
    leads = [Recording(signal, 250) for signal in (np.sin(np.arange(1000.0)), *other)]
    assert mixed_leads(leads, 2, [0]) == []


def test_a_recipe_that_would_ignore_mixed_leads_is_refused():
    with pytest.raises(BeatimgError, match=r"needs data\.extra_leads"):
        beatimg.load_dataset("demo", {"data.mixed_leads": 1}, budget="smoke")
