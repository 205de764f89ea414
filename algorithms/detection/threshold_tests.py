"""Cloud detection. Each test gives log-odds of cloud, NaN where it does not apply; the strongest decides."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array, logistic
from l2proc.algorithms.detection.neighbourhood import local_range

DRY_AIR = 4.0  # kg m-2 of vapour, below which the ground shows at 1.38 um


@dataclass(frozen=True)
class Signals:
    """Images as seen from space; a band that is absent is NaN."""

    day: Array
    land: Array
    snow: Array
    brightness: Array  # reflectance above the clear sky's, in the band where the ground is darkest
    doubt: Array  # how far the clear sky's reflectance may be wrong
    cirrus: Array  # reflectance at 1.38 um
    reflectance_37: Array
    vapor: Array  # kg m-2
    window: Array  # K at 11 um
    expected: Array  # the same for a clear sky, from ancillary data
    expected_doubt: Array  # K
    warmest: Array  # the same, at the warmest pixel of like surface in the region
    window_37: Array  # K
    split_window: Array  # K at 12 um
    split_expected: Array  # 11 um less 12 um for a clear sky


def snow_covered(visible: Array, absorbing: Array, reflectance_37: Array, window: Array, expected: Array) -> Array:
    """Bright in the visible, dark from 1.6 to 3.7 um, frozen, and not far colder than the ground should be."""
    index = (visible - absorbing) / np.maximum(visible + absorbing, 0.01)
    return (
        (index > 0.62)
        & (visible > 0.2)
        & ~(reflectance_37 > 0.04)
        & (window < 277)
        & (expected < 281)
        & (window > expected - 18)
    )


def cloud_probability(s: Signals) -> Array:
    """A confidence from 0 to 1 that is 0.5 at the tests' thresholds; NaN if no test applies."""

    def test(value: Array, threshold: Array | float, applies: Array | bool = True) -> Array:
        """Twice the threshold gives 98 %."""
        return np.where(applies, 4 * (value / threshold - 1), np.nan)

    sea, night, difference = ~s.land & ~s.snow, ~s.day, s.window_37 - s.window
    unlit = night | (s.doubt > 0.05) | np.isnan(s.brightness)
    warm_enough = s.window > 240  # for 3.7 um to rise above its noise
    tests = [
        test(s.brightness, s.doubt, ~s.snow),
        test(s.cirrus, np.where(sea, 0.018, 0.03), s.vapor > DRY_AIR),
        test(s.reflectance_37, 0.06, s.snow),
        test(s.expected - s.window, s.expected_doubt),
        test(s.warmest - s.window, np.where(sea, 4, 14), night),
        test(local_range(s.window), 0.6, sea & unlit),
        test(s.window - s.split_window - s.split_expected, np.where(sea, 1.5, 2.5)),
        test(-difference, np.where(sea, 1.0, 4.0), night & warm_enough),  # water drops emit less at 3.7 um
        test(difference, 5.5, night & warm_enough),  # thin cloud lets the warm ground through
    ]
    return logistic(np.fmax.reduce(tests)).astype("f4")
