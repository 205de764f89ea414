import csv

import numpy as np
import pytest
import tifffile
from helpers import sky
from helpers.command import flagged
from PIL import Image
from PIL.ExifTags import IFD, Base

import l2proc
from l2proc.algorithms.flags import Status
from l2proc.camera import Camera, Clock
from l2proc.readers.photograph import read_photograph
from l2proc.tools.lens import fit_camera, fit_sightings

NAME = "sky_20200601_130000"


def process(path, **changes):
    return l2proc.process(path, camera=sky.camera_file(path.parent, **changes))["sky"]


def test_north_is_up_and_east_is_left(tmp_path):
    product = process(sky.write(tmp_path))
    north_east = product.cloud_mask[34:44, 34:44]  # 25 degrees from the zenith
    assert north_east.mean() > 0.9 > 0.1 > product.cloud_mask[34:44, 84:94].mean()
    assert (
        product.id == "roof-skycam-sky_v1-20200601120000-20200601120000" and flagged(product, Status.UNCALIBRATED).all()
    )
    assert float(product.sensor_azimuth_angle[38, 38]) == pytest.approx(45, abs=0.01)
    assert (
        product.slant_optical_thickness[0, 0].isnull()
        and flagged(product, Status.OUTSIDE_FIELD)[0, 0]
        and (product.quality_flag > 0).all()
    )


@pytest.mark.parametrize("variant", ["16 bits", "tiff named jpg", "alpha", "turned", "exif time"])
def test_variants_of_a_photograph_agree(tmp_path, variant):
    picture, path, changes = sky.paint(), tmp_path / f"{NAME}.png", {}
    expected, exif = process(sky.write(tmp_path / "plain")), Image.Exif()
    if variant == "16 bits":
        sky.write_deep_png(path, 257 * picture.astype("u2"))
    elif variant == "tiff named jpg":
        Image.fromarray(picture).save(path := path.with_suffix(".JPG"), "TIFF", compression="tiff_lzw")
    elif variant == "alpha":
        Image.fromarray(picture).convert("RGBA").save(path)
    elif variant == "turned":
        exif[Base.Orientation] = 6
        Image.fromarray(np.rot90(picture)).save(path, exif=exif)
    else:
        exif[IFD.Exif] = {Base.DateTimeOriginal: "2020:06:01 14:00:00"}
        Image.fromarray(picture).save(path := tmp_path / "IMG_1.png", exif=exif)
        changes = {"time": {"zone": "Europe/Berlin"}}
    product = process(path, **changes)
    assert product.id == expected.id
    assert product.slant_optical_thickness.values == pytest.approx(
        expected.slant_optical_thickness.values, rel=0.01, nan_ok=True
    )


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize(
    "layout",
    [
        None,
        {},
        {"byteorder": ">"},
        {"compression": "zlib", "predictor": True},
        {"compression": "zlib", "byteorder": ">"},
        {"tile": (16, 16)},
        {"bigtiff": True, "rowsperstrip": 5},
        {"planarconfig": "separate"},
        {"planarconfig": "separate", "compression": "zlib"},
    ],
)
def test_sixteen_bits_are_read_exactly(tmp_path, layout, channels):
    counts, path = np.random.default_rng(0).integers(65536, size=(20, 37, channels), dtype="u2"), tmp_path / NAME
    expected = counts[..., :3]
    if layout is None:
        sky.write_deep_png(path, counts)
    else:
        stored = np.moveaxis(counts, -1, 0) if "planarconfig" in layout else counts
        upside_down = [(Base.Orientation, "H", 1, 3)]
        tifffile.imwrite(path, stored, photometric="rgb", extratags=upside_down, **layout)
        expected = expected[::-1, ::-1]
    assert np.array_equal(read_photograph(path, Clock(**sky.CAMERA["time"])).counts, expected)


def test_calibration_uses_all_sixteen_bits(tmp_path):
    """In eight bits the dim exposure would be nearly black."""
    found = []
    for name, gain, dark in (("dim", 2, 50), ("bright", 200, 0)):
        (tmp_path / name).mkdir()
        sky.write_deep_png(path := tmp_path / name / f"{NAME}.png", gain * sky.paint().astype("u2") + dark)
        found.append(
            process(
                path,
                calibration={
                    "radiance_per_count_per_second": [1e-3] * 3,
                    "dark_count": dark,
                    "exposure_seconds": gain * 1e-3,
                },
            )
        )
    assert not flagged(found[0], Status.UNCALIBRATED).any() and (found[0].quality_flag == 0).any()
    assert found[0].slant_optical_thickness.values == pytest.approx(
        found[1].slant_optical_thickness.values, rel=0.01, nan_ok=True
    )


def test_a_mask_hides_obstacles(tmp_path):
    Image.fromarray(sky.distance_from(30, 270) > 15).save(tmp_path / "mask.png")
    product = process(sky.write(tmp_path), mask="mask.png")
    assert (
        flagged(product, Status.OBSTRUCTED)[64, 106]
        and product.cloud_mask[64, 106].isnull()
        and flagged(product, Status.OBSTRUCTED).mean() < 0.04
    )


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"time": {"pattern": "%Y%m%d_%H%M%S"}}, "add utc_offset_hours or zone"),
        ({"time": {"zone": "UTC"}}, "add.*pattern"),
        ({"lens": None}, "camera fit"),
    ],
)
def test_what_is_missing_is_named(tmp_path, changes, advice):
    with pytest.raises(l2proc.GranuleError, match=f"{NAME}.*{advice}"):
        process(sky.write(tmp_path), **changes)


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_truncated_photograph_is_refused(tmp_path, suffix):
    (path := sky.write(tmp_path, suffix=suffix)).write_bytes(path.read_bytes()[:3000])
    with pytest.raises(l2proc.GranuleError, match="truncated"):
        process(path)


def test_the_lens_is_found_from_painted_suns(tmp_path):
    lens, _ = fit_camera(
        [sky.write(tmp_path, hour) for hour in (7, 10, 13, 16)], Camera.model_validate(sky.CAMERA), "equidistant"
    )
    assert list(lens.model_dump().values())[1:] == pytest.approx([205, 196, 2.2, 12], rel=0.01)


def test_the_lens_is_found_from_the_real_photographs_and_their_authors_sun_positions(data):
    from l2proc.textfiles import read_yaml

    camera = read_yaml(data / "skycam/camera.yaml", Camera)
    rows = np.array(
        [
            list(map(float, row[1:]))
            for row in list(csv.reader((data / "skycam/sun_positions.csv").read_text().splitlines()))[1:]
        ]
    )
    for lens, _ in (
        fit_sightings(rows[:, 2:], rows[:, 0] + 1j * rows[:, 1], "equidistant"),
        fit_camera(sorted(data.glob("skycam/*.jpg")), camera, "equidistant"),
    ):
        assert (lens.center_row, lens.center_column) == pytest.approx((955.6, 959.4), abs=15)
        assert (lens.pixels_per_degree, lens.rotation / 3) == pytest.approx((11.82, 15.47 / 3), abs=0.4)
