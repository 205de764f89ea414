import numpy as np
import pytest

from l2proc.luts.networks import Network, network
from l2proc.luts.train import all_sky_data, job


@pytest.fixture(scope="module")
def skies(training):
    """Of another seed than the training's."""
    return all_sky_data.simulate(training[0], 600, 2002)


def test_the_shipped_mask_is_calibrated_on_fresh_skies(skies):
    """It fails if the simulation or the features change and the networks are not trained again."""
    probability, cloudy = network("imager", "mask")(skies)["cloud_probability"], skies["true cloudy"] > 0
    assert np.mean((probability > 0.5) == cloudy) > 0.9
    for chosen in (probability < 0.1, abs(probability - 0.5) < 0.4, probability > 0.9):
        assert cloudy[chosen].mean() == pytest.approx(probability[chosen].mean(), abs=1.5 / np.sqrt(chosen.sum()))


def test_a_tiny_training_gives_networks_that_the_chain_could_run(skies, training, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    from l2proc.luts.train import all_sky_networks

    np.savez(tmp_path / "skies.npz", **skies)
    monkeypatch.setattr(all_sky_data, "shards", lambda *_: [tmp_path / "skies.npz"])
    monkeypatch.setattr(job, "DATA", tmp_path)
    monkeypatch.setitem(all_sky_networks.SCHEDULE, "batch", 256)
    all_sky_networks.make(job.Job(training[0], tmp_path))
    for name, output, truth in (("mask", "cloud_probability", "true cloudy"), ("top", "ice_probability", "true ice")):
        ours, shipped = Network(tmp_path / f"imager/{name}.onnx"), network("imager", name)
        assert all(ours.about[key] == shipped.about[key] for key in ("inputs", "outputs"))
        assert np.mean((ours(skies)[output] > 0.5) == skies[truth]) > 0.75
