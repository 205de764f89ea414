import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l2proc.algorithms.imager import registration
from l2proc.algorithms.optical import texture


@given(st.floats(-0.5, 0.5), st.floats(-0.5, 0.5))
def test_resampling_follows_a_gentle_curve_exactly(rows, columns):
    def surface(row, column):
        return (row + 9) ** 2 - 0.5 * (column + 7) ** 2

    row, column = np.indices((10, 8), float)
    found = registration.resample(surface(row, column), rows, columns, 10)
    assert found[1:-1, 1:-1] == pytest.approx(surface(row + rows, column + columns)[1:-1, 1:-1])


def test_resampling_makes_no_new_extremes_or_gaps_and_keeps_scans_apart():
    image = np.random.default_rng(0).choice([0.02, 0.8], (20, 9))
    image[4, 4], image[10:] = np.nan, 5
    found = registration.resample(image, -0.35, 0.35, 10)
    assert np.array_equal(np.isnan(found), np.isnan(image)) and (found[10:] == 5).all()
    assert np.nanmin(found[:10]) >= 0.02 - 1e-9 and np.nanmax(found[:10]) <= 0.8 + 1e-9


@pytest.mark.parametrize("factor", [2, 4])
def test_subpixel_texture_is_on_the_pixels_scale_and_zero_where_a_sample_is_missing(factor):
    fine = np.random.default_rng(factor).uniform(10, 60, (2 * factor, 3 * factor))
    block, fine[-1, -1] = fine[:factor, :factor], np.nan
    found = texture.subpixel_texture(fine, np.full((2, 3), 0.3))
    assert found["deviation"][0, 0] == pytest.approx(0.3 * block.std() / block.mean(), rel=1e-4)
    assert found["xx"][0, 0] == pytest.approx(np.mean((0.3 * np.diff(block) / block.mean()) ** 2), rel=1e-4)
    assert found["known"].sum() == 5 and all(image[1, 2] == 0 for image in found.values())


def test_the_line_is_numpys_and_its_slope_shrinks_without_contrast():
    x, y = np.random.default_rng(0).normal(size=(2, 9, 1))
    (slope, _), (squares,), *_ = np.polyfit(x[:, 0], y[:, 0], 1, full=True)
    assert np.ravel(texture.Line(x, 0).fit(y)) == pytest.approx([slope, np.sqrt(squares / 9)])
    assert abs(texture.Line(1e-4 * x, 0.1).fit(y)[0]) < 0.01
