from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from helpers import modis
from helpers.command import flagged

import l2proc
from l2proc.algorithms.flags import Status
from l2proc.ancillary import atmosphere, surface, weather
from l2proc.ancillary.provider import atmosphere_provider


def test_known_places():
    """The Sahara, Greenland, Tibet, and the Pacific on both sides of the date line."""
    latitude, longitude = np.array([23, 72, 33, 0, 0.0]), np.array([12, -40, 88, 180, -180.0])
    assert surface.land_cover(latitude, longitude)[[0, 1, 3, 4]].tolist() == [
        surface.BARREN,
        surface.ICE,
        surface.WATER,
        surface.WATER,
    ]
    assert surface.elevation(latitude, longitude)[1:] == pytest.approx([3100, 5000, 0, 0], abs=400)


def test_the_tropical_column_is_afgls():
    column = atmosphere.standard_column(np.zeros(1), np.zeros(1), np.ones(1, bool), datetime(2020, 1, 1))
    assert (column.surface_temperature[0], column.vapor[0], column.ozone[0]) == pytest.approx(
        (299.7, 41.2, 280), rel=0.03
    )


def era5(hours=(21, 22), longitude=np.arange(0, 360, 2.0), day="2007-01-15"):  # noqa: B008
    time, latitude = np.datetime64(day) + np.array(hours) * np.timedelta64(1, "h"), np.arange(90, -91, -2.0)
    skin = 290.0 + 6 * np.arange(len(hours))[:, None, None] + 0 * latitude[:, None] + np.sin(np.radians(longitude))
    fields = {"skt": skin, "sp": 0 * skin + 101_000, "tcwv": 0 * skin + 25, "tco3": 0 * skin + 0.006424}
    dimensions = ("valid_time", "latitude", "longitude")
    return xr.Dataset(
        {k: (dimensions, v) for k, v in fields.items()},
        dict(zip(dimensions, (time.astype("M8[ns]"), latitude, longitude), strict=True)),
    )


@pytest.mark.parametrize(
    "variant",
    [
        lambda d: d,
        lambda d: d.rename(valid_time="time").sortby("latitude"),
        lambda d: d.assign_coords(longitude=(d.longitude + 180) % 360 - 180).sortby("longitude"),
    ],
)
def test_era5_is_interpolated_in_time_and_round_the_globe(tmp_path, variant):
    variant(era5()).to_netcdf(tmp_path / "era5.nc")
    time, longitude = datetime(2007, 1, 15, 21, 50), np.array([-0.5, 179.5, -100])
    column = atmosphere_provider(weather.list_analyses([tmp_path]), time, time).at(
        np.zeros(3), longitude, np.array([time], "M8[ms]"), land=np.zeros(3, bool)
    )
    assert column.surface_temperature == pytest.approx(295 + np.sin(np.radians(longitude)), abs=0.01)
    assert column.ozone == pytest.approx(300, rel=0.03)


def test_each_pixel_of_a_daily_file_takes_the_weather_of_its_own_hour(tmp_path):
    era5(hours=(0, 6, 12, 18)).to_netcdf(tmp_path / "era5.nc")
    provider = atmosphere_provider(weather.list_analyses([tmp_path]), datetime(2007, 1, 15), datetime(2007, 1, 16))
    time = np.array(["2007-01-15T00", "2007-01-15T09", "2007-01-15T18", "2007-01-15T23", "NaT"], "M8[ms]")
    column = provider.at(np.zeros(5), np.zeros(5), time)
    assert column.surface_temperature[:3] == pytest.approx([290, 299, 308], abs=0.01)
    assert column.from_weather.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("options", "covered"), [({}, True), ({"day": "2007-01-20"}, False), ({"longitude": np.arange(0, 40, 2.0)}, False)]
)
def test_a_granule_outside_the_weather_data_runs_and_is_flagged(tmp_path, plain, options, covered):
    era5(**options).to_netcdf(tmp_path / "era5.nc")
    product = l2proc.process(modis.deliver(tmp_path).values(), config={"science": {"weather": tmp_path / "era5.nc"}})[
        "cloud1km"
    ]
    assert (flagged(product, Status.ANCILLARY_FALLBACK) != covered).all()
    assert product.cloud_top_pressure.equals(plain["cloud1km"].cloud_top_pressure) != covered
