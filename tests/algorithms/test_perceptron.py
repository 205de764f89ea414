import numpy as np
import pytest

from l2proc.algorithms.network_inputs import InputTable
from l2proc.algorithms.perceptron import SparsePerceptron
from l2proc.luts.networks import network


def layer(rng, units, sources):
    return rng.normal(size=(units, sources)) * (rng.random((units, sources)) < 0.4), rng.normal(size=units)


@pytest.mark.parametrize("pixels", [1, 63, 64, 65, 300])
def test_a_sparse_perceptron_is_the_dense_one_wherever_the_pixel_lies(pixels):
    rng = np.random.default_rng(pixels)
    hidden, last, beside = layer(rng, 9, 5), layer(rng, 3, 9), layer(rng, 2, 5)
    hidden[0][4] = 0  # a unit without weights
    inputs = rng.normal(0, 3, (5, pixels)).astype("f4")
    sums = inputs.T @ hidden[0].T + hidden[1]
    swished = sums * np.clip(sums + 3, 0, 6) / 6
    expected = np.hstack([swished @ last[0].T + last[1], inputs.T @ beside[0].T + beside[1]]).T
    perceptron = SparsePerceptron.of([[hidden, last], [beside]])
    limits = np.array([[-5, -9, -9, -9, -9], [9, 9, 9, 9, 4]])
    found, outside = perceptron(InputTable(inputs), limits)
    assert outside.tolist() == ((limits[0] > inputs.T) | (limits[1] < inputs.T)).any(1).tolist()
    assert found == pytest.approx(expected, abs=2e-5)
    assert np.array_equal(perceptron(InputTable(list(inputs[:, ::-1])), limits)[0][:, ::-1], found)


@pytest.mark.parametrize("name", ["quick", "mask", "top", "correction", "inverse1km"])
def test_a_shipped_network_in_parts_is_what_onnxruntime_makes_of_the_whole(name):
    shipped = network("imager", name)
    least, greatest = shipped.training_range
    inputs = (least + (greatest - least) * np.random.default_rng(0).uniform(0.35, 0.65, (200, least.size))).astype("f4")
    found = shipped(dict(zip(shipped.inputs, inputs.T, strict=True)))
    assert np.stack(list(found.values()), 1) == pytest.approx(shipped.run(inputs), rel=2e-3, abs=1e-4)


def test_a_table_picks_pixels_and_refuses_what_would_read_astray():
    table = InputTable([np.array([0.0, 1.05, 1.2, 0.5]), np.array([5, 5, 5, -2])])
    assert table.at(np.array([3, 0])).rows[1].tolist() == [-2, 5]
    with pytest.raises(IndexError):
        table.at(np.array([4]))
    with pytest.raises(ValueError, match="one size"):
        InputTable([np.zeros(3), np.zeros(4)])


@pytest.mark.parametrize("place", [0, 255, 256, 699])
def test_one_pixel_that_is_not_zero_keeps_an_input(place):
    rows = np.zeros((3, 700), "f4")
    rows[1:, place] = 1e-30, np.nan
    table = InputTable(rows)
    assert table.zero_throughout().tolist() == [True, False, False]
    np.testing.assert_array_equal(table.at(np.array([place, 5])).rows, rows[:, [place, 5]])


def test_a_pixel_s_value_is_the_same_whether_or_not_its_zeros_are_everyone_s():
    rng = np.random.default_rng(0)
    perceptron = SparsePerceptron.of([[layer(rng, 20, 6), layer(rng, 3, 20)]])
    inputs, limits = rng.normal(size=(6, 200)).astype("f4"), np.array([[-9] * 5 + [0.5], [9] * 6])
    inputs[[0, 3, 5], :100] = 0
    together, _ = perceptron(InputTable(inputs), limits)
    alone, outside = perceptron(InputTable(inputs[:, :100]), limits)
    assert np.array_equal(alone, together[:, :100])
    assert outside.all()  # a zero is still held against its limits
