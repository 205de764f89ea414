from datetime import datetime

import numpy as np
import pytest

from l2proc.ancillary import surface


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


def test_the_south_pole_is_high_ice():
    latitude, longitude = np.full(4, -89.99), np.array([-170.0, -60, 20, 130])
    assert (surface.land_cover(latitude, longitude) == surface.ICE).all()
    assert surface.smooth_elevation(latitude, longitude) == pytest.approx(2835, abs=150)


def test_land_albedo_is_that_of_published_sites():
    """Libya 4 and the Amazon, as MODIS sees them at 0.65 and 0.86 um; and Dome C."""
    red, near = surface.land_albedo(
        np.array([28.55, -4, -75.1]), np.array([23.39, -65, 123.3]), datetime(2020, 7, 1), [0.65, 0.86]
    )
    assert red == pytest.approx([0.45, 0.03, 0.93], abs=0.08)
    assert near == pytest.approx([0.56, 0.3, 0.87], abs=0.08)


def test_vegetation_is_brighter_in_the_near_infrared_in_summer():
    """In Iowa and in Zambia."""
    january, july = (
        surface.land_albedo(np.array([42.0, -15]), np.array([-93.0, 28]), datetime(2020, month, 15), [0.86])[0]
        for month in (1, 7)
    )
    assert july / january == pytest.approx([32 / 28, 30 / 35], abs=0.04)  # NCEP's albedos in percent


def test_the_smooth_maps_have_no_steps():
    """Across the coast of Namibia, in steps of 100 m."""
    longitude = np.arange(14, 17, 0.001)
    latitude = np.full(longitude.size, -23.52)
    land = surface.land_fraction(latitude, longitude)
    assert (land[0], land[-1]) == (0, 1)
    assert abs(np.diff(land)).max() < 0.03
    assert surface.cover_fraction(latitude, longitude, surface.BARREN)[900] == 1
    albedo = surface.land_albedo(latitude, longitude, datetime(2020, 1, 1), [2.13])[0]
    assert abs(np.diff(albedo[land > 0.5])).max() < 0.01
