"""Whether a cloud top is liquid or ice."""

import numpy as np

from l2proc.algorithms.arrays import Array

ALWAYS_ICE, NEVER_ICE = 235.0, 273.0  # K
DOUBTFUL = 0.5  # log-odds


def ice_odds(window: Array, difference_85: Array, brightness: Array, reflectance_37: Array, cirrus: Array) -> Array:
    """Log-odds of ice. Any input but the 11 um temperature may be NaN.

    `difference_85` is the temperature at 8.5 um less that at 11 um, `brightness` the visible reflectance above the
    ground's, and `cirrus` the reflectance at 1.38 um, which only high cloud returns through the vapour.
    """

    def vote(value: Array, low: float, high: float) -> Array:
        return np.nan_to_num(np.clip(value, low, high))

    thick = np.nan_to_num(np.clip(brightness / 0.25, 0, 1))
    high = (cirrus > 0.02) & (cirrus > 0.2 * brightness)
    odds = np.clip((250 - window) / 10, -2, 3)
    odds += vote((difference_85 - 0.2) / 0.6, -1.5, 4)  # ice absorbs less at 8.5 um
    odds += thick * vote((0.045 - reflectance_37) / 0.02, -3, 1.5)  # and is dark at 3.7 um
    odds += np.where(high, 3 * (1 - thick) + 0.5, 0)
    warm = (window > NEVER_ICE) & ~high & ~(np.isnan(cirrus) & (difference_85 > 1))
    return np.where(window < ALWAYS_ICE, 10, np.where(warm, -10, odds))
