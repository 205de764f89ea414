"""Cloud, phase, optical thickness and radius from the windows between 412 and 1670 nm (Kokhanovsky et al. 2005)."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.flags import Phase
from l2proc.algorithms.optical import asymptotic
from l2proc.algorithms.optical.asymptotic import Channel
from l2proc.algorithms.optical.sacura import OPTICAL_VARIABLES, Retrieved, retrieve_optical
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.spectrometer import pixels as scene
from l2proc.algorithms.spectrometer.heights import HEIGHT_VARIABLES, retrieve_heights, with_extinction
from l2proc.algorithms.spectrometer.pixels import (
    ABSORBING,
    BLUE,
    OVER_SNOW,
    PHASE_REFERENCE,
    PHASES,
    VIOLET,
    Pixels,
    Tables,
    rayleigh_optical_thickness,
)

VARIABLES = ("cloud_phase", "phase_index", *OPTICAL_VARIABLES, *HEIGHT_VARIABLES)
RAYLEIGH_STEPS = 3  # of the correction for coupling between air and cloud, which blue light needs


@dataclass(frozen=True, kw_only=True)
class WindowParameters:
    ice_index: float = parameter(0.7, "1", "phase index below which thick cloud is ice", "Kokhanovsky et al. 2005")
    contested_index: tuple[float, float] = parameter(
        (0.65, 0.85), "1", "within this range, the phase is the one that better predicts 1670 nm"
    )
    least_ice_radius: float = parameter(14.0, "um", "smaller crystals are taken for large drops, which are commoner")
    liquid_top: float = parameter(0.75, "1", "top over surface pressure of liquid cloud, until the A band gives it")
    ice_top: float = parameter(0.35, "1", "the same for ice")
    undecided_top: float = parameter(0.6, "1", "the same while the phase is decided")


PARAMETERS = WindowParameters()


def nonabsorbing_window(pixels: Pixels) -> Array:
    """The wavelength that gives each pixel's optical thickness. Snow is far darker at 1240 nm than in blue light."""
    return np.select([pixels.snow, np.isnan(pixels.window_reflectance[BLUE])], [OVER_SNOW, VIOLET], BLUE)


def has_windows(pixels: Pixels) -> Array:
    reflectance = pixels.window_reflectance
    nonabsorbing = np.where(pixels.snow, reflectance[OVER_SNOW], np.fmax(reflectance[BLUE], reflectance[VIOLET]))
    return np.isfinite(nonabsorbing + reflectance[ABSORBING])


def phase_index(pixels: Pixels) -> Array:
    reference = pixels.window_reflectance[PHASE_REFERENCE]
    return pixels.window_reflectance[ABSORBING] / np.where(reference > 0, reference, np.nan)


def is_clear(pixels: Pixels) -> Array:
    """Hardly brighter than clear sky. Snow is as bright as cloud in blue light, but not at 1550 nm."""
    violet, blue, absorbing = (
        pixels.window_reflectance[wavelength] - _clear_sky_reflectance(pixels, wavelength)
        for wavelength in (VIOLET, BLUE, ABSORBING)
    )
    excess = np.select([pixels.snow, np.isnan(blue)], [absorbing, violet], blue)
    return excess < scene.PARAMETERS.clear_excess * pixels.cover


def retrieve_clouds(pixels: Pixels, tables: Tables) -> Retrieved:
    """`VARIABLES` of cloudy pixels that have their windows."""
    found = Retrieved.nothing(pixels.count, VARIABLES)
    windows = nonabsorbing_window(pixels)
    for nonabsorbing in np.unique(windows).tolist():
        among = np.flatnonzero(windows == nonabsorbing)
        ice = _is_ice(pixels[among], tables, nonabsorbing)
        for phase, chosen in zip(PHASES, (among[~ice], among[ice]), strict=True):
            found.insert(chosen, _retrieve_phase(pixels[chosen], tables, nonabsorbing, phase))
    return found


def _retrieve_phase(pixels: Pixels, tables: Tables, nonabsorbing: int, phase: str) -> Retrieved:
    """The optical retrieval needs the top for the air above it, and the A band needs the optical thickness."""

    def optical(top_pressure: Array) -> Retrieved:
        return retrieve_optical(
            pixels.angles,
            nonabsorbing=_cloud_top_channel(pixels, tables, nonabsorbing, phase, top_pressure),
            absorbing=_cloud_top_channel(pixels, tables, ABSORBING, phase, top_pressure),
            phase=phase,
        )

    usual_top = pixels.surface_pressure * (PARAMETERS.liquid_top if phase == "liquid" else PARAMETERS.ice_top)
    heights = retrieve_heights(pixels, tables, optical(usual_top).values["cloud_optical_thickness"], phase)
    fitted_top = heights.values["cloud_top_pressure"]
    found = with_extinction(optical(np.where(np.isnan(fitted_top), usual_top, fitted_top)), heights)
    index = phase_index(pixels)
    found.values["phase_index"] = index
    found.values["cloud_phase"] = np.where(np.isnan(index), Phase.UNKNOWN, Phase[phase.upper()])
    return found


def _is_ice(pixels: Pixels, tables: Tables, nonabsorbing: int) -> Array:
    """The paper's limit on the phase index holds for thick cloud. Thin ice lies above it, and large drops below."""
    top_pressure = PARAMETERS.undecided_top * pixels.surface_pressure
    clouds, misfit = {}, {}
    for phase in PHASES:
        channels = [
            _cloud_top_channel(pixels, tables, wavelength, phase, top_pressure)
            for wavelength in (nonabsorbing, ABSORBING, PHASE_REFERENCE)
        ]
        clouds[phase] = asymptotic.retrieve(pixels.angles, *channels)
        misfit[phase] = abs(clouds[phase].predicted_reflectance - channels[-1].reflectance)
    fits_ice = (misfit["ice"] < misfit["liquid"]) & (clouds["ice"].effective_radius > PARAMETERS.least_ice_radius)
    index = phase_index(pixels)
    surely_ice, surely_liquid = PARAMETERS.contested_index
    no_drops_match = (index < PARAMETERS.ice_index) & ~clouds["liquid"].inside_table
    return (index < surely_ice) | no_drops_match | ((index < surely_liquid) & fits_ice)


def _cloud_top_channel(pixels: Pixels, tables: Tables, wavelength: int, phase: str, top_pressure: Array) -> Channel:
    """The cloudy part's Rayleigh-corrected reflectance. The air under the cloud brightens the surface."""
    clear_part = (1 - pixels.cover) * _clear_sky_reflectance(pixels, wavelength)
    cloudy_part = (pixels.window_reflectance[wavelength] - clear_part) / pixels.cover
    above = rayleigh_optical_thickness(wavelength, top_pressure)
    path_reflectance, transmittance = rayleigh.layer(above, pixels.angles)
    coupled = (cloudy_part - path_reflectance) / transmittance

    below = rayleigh_optical_thickness(wavelength, pixels.surface_pressure) - above
    air_albedo = 0.93 * below / (1 + below)  # spherical
    surface_albedo = pixels.surface_albedo(wavelength)
    return Channel(
        table=tables.cloud[wavelength, phase],
        reflectance=rayleigh.remove_coupling(coupled, above, pixels.angles, RAYLEIGH_STEPS),
        surface_albedo=air_albedo + (1 - air_albedo) ** 2 * surface_albedo / (1 - surface_albedo * air_albedo),
    )


def _clear_sky_reflectance(pixels: Pixels, wavelength: int) -> Array:
    air = rayleigh_optical_thickness(wavelength, pixels.surface_pressure)
    path_reflectance, transmittance = rayleigh.layer(air, pixels.angles)
    coupling = 1 - 0.8 * air * pixels.surface_albedo(wavelength)
    return path_reflectance + transmittance * pixels.surface_reflectance(wavelength) / coupling
