"""The inputs of the imager networks. Training and the chain both make them here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from l2proc.algorithms.arrays import Array, arcsinh, logistic, zero_for_nan
from l2proc.algorithms.geometry import NODE_STEPS, Angles, ImageAxes
from l2proc.algorithms.imager.footprint import Footprint
from l2proc.algorithms.optical import texture
from l2proc.algorithms.optical.slab import HALF_THICKNESS, Ground, SlabRetrieval

ABSORBING_ROLES = ("swir21", "swir16", "swir37")  # in the order that the radius prefers them
SOLAR_ROLES = ("visible", *ABSORBING_ROLES)
TYPICAL_RADIUS = 12.0  # um
# What the inverse networks give.
OUTPUTS = (
    "cloud_optical_thickness",
    "cloud_optical_thickness_std",
    "cloud_effective_radius",
    "cloud_effective_radius_std",
    "cloud_fraction",
    "cloud_top_temperature",
    "liquid_water_path",
)
OUTPUTS_WITH_UNCERTAINTIES = (*OUTPUTS, *(f"{name}_uncertainty" for name in OUTPUTS))


@dataclass(frozen=True, kw_only=True)
class AboveCloud:
    """Pixels as they would look from just above the cloud. Dictionaries hold every one of `SOLAR_ROLES`."""

    angles: Angles
    axes: ImageAxes
    reflectance: dict[str, Array]  # NaN for a missing band
    gain: dict[str, Array]  # change of that reflectance for a change of the one at the top of the atmosphere
    ground: dict[str, Ground]
    ground_confidence: Array  # from 0 for a guess to 1 for given
    bt_11um: Array  # K
    clear_bt_11um: Array  # the same without the cloud
    temperature_confidence: Array  # in that
    emission_ratio: Array  # radiance at 3.7 um of a black body at `bt_11um`, over that of a white surface in the sun

    @cached_property
    def above_clear(self) -> Array:
        """What the cloud adds to the visible reflectance."""
        return self.reflectance["visible"] - self.ground["visible"].reflectance


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """The images that the pixels lie in."""

    measured: dict[str, Array]  # at the top of the atmosphere, by role: "window" and the solar roles that exist
    fine: dict[str, Array]  # by role
    optical_thickness: Array  # plane-parallel; 0 where clear, NaN where unknown
    effective_radius: Array  # plane-parallel, of liquid cloud; else NaN
    footprint: str
    scan_rows: int
    wavelength: float  # of the visible band, which also tells the sensors apart
    contiguous: bool = True

    @cached_property
    def subpixel_texture(self) -> dict[str, Array] | None:
        return (
            texture.subpixel_texture(self.fine["visible"], self.measured["visible"]) if "visible" in self.fine else None
        )


def pixel_features(cloud: AboveCloud, slab: SlabRetrieval, around: Surroundings, index: Array) -> dict[str, Array]:
    """Finite float32 values by name, for the pixels at the flat `index`."""
    sun = texture.sun_direction(cloud.axes)
    features = _radiances(cloud, around) | _first_guess(cloud, slab) | bucket(cloud.angles, cloud.angles.nearest_node())
    near = texture.neighbour_indices(index, around.optical_thickness.shape, around.scan_rows, cloud.axes.growth)
    near = near if around.contiguous else np.broadcast_to(index, near.shape)
    features |= _neighbours(cloud, around, near, sun) | _inside(cloud, around, index, sun)
    near = near.reshape(9, -1)
    return features | _guesses_around(around, near) | _inside_neighbours(cloud, around, near, sun)


def bucket(angles: Angles, node: Angles) -> dict[str, Array]:
    """The node, and the offsets from it in steps of the grid."""
    features = {
        "node_sun": node.sun_cosine,
        "node_view": node.view_cosine,
        "node_sun_zenith": node.sun_zenith / 90,
        "node_view_zenith": node.view_zenith / 90,
        "node_azimuth": np.cos(np.radians(node.relative_azimuth)) * np.sin(np.radians(node.view_zenith)),
        "node_scattering": node.scattering_angle / 180,
    }
    names = ("sun_zenith", "view_zenith", "relative_azimuth")
    return features | {
        f"offset_{n}": (getattr(angles, n) - getattr(node, n)) / step for n, step in zip(names, NODE_STEPS, strict=True)
    }


def _radiances(cloud: AboveCloud, around: Surroundings) -> dict[str, Array]:
    contrast = cloud.clear_bt_11um - cloud.bt_11um
    features = {
        "wavelength": np.full_like(contrast, around.wavelength),
        "growth": np.log(cloud.axes.growth),
        # Narrower than the nodes can show: the glory, with the lack of shadows there; and the rainbow.
        "hot_spot": np.exp((cloud.angles.scattering_angle - 180) / 6),
        "rainbow": np.exp(-(((cloud.angles.scattering_angle - 142) / 6) ** 2)),
        "ground_confidence": cloud.ground_confidence,
        "bt_11um": cloud.bt_11um,
        "temperature_confidence": cloud.temperature_confidence,
        "thermal_contrast": arcsinh(contrast / 4),
        "emission_ratio": np.sqrt(np.where(np.isfinite(cloud.reflectance["swir37"]), cloud.emission_ratio, 0)),
        "above_clear": arcsinh(cloud.above_clear * 30),
    }
    for role in SOLAR_ROLES:
        present = np.isfinite(cloud.reflectance[role])
        features[f"{role}_reflectance"] = np.where(present, cloud.reflectance[role], 0)
        features[f"{role}_albedo"] = np.where(present, cloud.ground[role].albedo, 0)
        features[f"{role}_clear"] = np.where(present, cloud.ground[role].reflectance, 0)
        if role != "visible":
            features[f"{role}_present"] = present.astype("f4")
    return features


def _first_guess(cloud: AboveCloud, slab: SlabRetrieval) -> dict[str, Array]:
    features = {
        "log_optical_thickness_1d": np.log(slab.optical_thickness + 0.5),
        "scaled_optical_thickness_1d": slab.optical_thickness / (slab.optical_thickness + HALF_THICKNESS),
        "log_effective_radius_1d": np.nan_to_num(np.log(slab.effective_radius / TYPICAL_RADIUS)),
    }
    for role, radius, residual in zip(ABSORBING_ROLES, slab.radii, slab.residuals, strict=True):
        features[f"{role}_radius"] = np.nan_to_num(np.log(radius / TYPICAL_RADIUS))
        features[f"{role}_residual"] = np.nan_to_num(arcsinh(10 * residual / (abs(cloud.reflectance[role]) + 0.03)))
    return features


def _neighbours(cloud: AboveCloud, around: Surroundings, near: Array, sun: tuple[Array, Array]) -> dict[str, Array]:
    features, differences = {"neighbours_present": np.full(near.shape[-1], around.contiguous, "f4")}, {}
    for role, unit, kept in (
        ("visible", 0.05, None),
        ("swir21", 0.03, ("mean", "sun_slope", "sun_curve", "view_slope")),
        ("window", 1.0, ("mean", "least", "most", "sun_slope", "view_slope", "sun_curve", "curve")),
    ):
        values = around.measured[role].ravel().take(near) if role in around.measured else np.zeros(near.shape, "f4")
        differences[role] = zero_for_nan(values - values[1, 1]) * (cloud.gain.get(role, 1) / unit)
        shape = texture.neighbourhood(differences[role], sun, cloud.axes.view_column)
        features |= {f"{role}_around_{name}": arcsinh(shape[name]) for name in kept or shape}
    # Gaps make the other bands vary in step with the visible one; changes of thickness hardly do.
    brighter = texture.Line(differences["visible"].reshape(9, -1), 0.3)
    for role in ("swir21", "window"):
        slope, scatter = brighter.fit(differences[role].reshape(9, -1))
        features |= {f"{role}_around_per_visible": arcsinh(slope), f"{role}_around_scatter": arcsinh(3 * scatter)}
    return features


def _guesses_around(around: Surroundings, near: Array) -> dict[str, Array]:
    """The radius changes slowly, so thick neighbours tell it better than a thin or broken pixel does."""
    thickness, radius = (image.ravel().take(near) for image in (around.optical_thickness, around.effective_radius))
    thickness = np.where(np.isnan(thickness), thickness[4], thickness)
    liquid = np.isfinite(radius)
    weight, radius = (
        liquid * np.minimum(thickness, 15) ** 2,
        np.log(np.where(liquid, radius, TYPICAL_RADIUS) / TYPICAL_RADIUS),
    )
    total = weight.sum(0) + 1e-3
    mean = (weight * radius).sum(0) / total
    thicker = texture.Line(np.log(thickness + 0.5), 0.1)
    return {
        "around_radius_per_thickness": arcsinh(3 * thicker.fit(np.where(liquid, radius, mean))[0]),
        "around_thickness": np.log(thickness.mean(0) + 0.5),
        "around_thickest": np.log(thickness.max(0) + 0.5),
        "around_radius": mean,
        "around_radius_spread": np.sqrt((weight * (radius - mean) ** 2).sum(0) / total),
    }


def _contrast(deviation: Array, above_clear: Array) -> Array:
    return arcsinh(10 * deviation / (abs(above_clear) + 0.02))


def _inside(cloud: AboveCloud, around: Surroundings, index: Array, sun: tuple[Array, Array]) -> dict[str, Array]:
    row, column = np.divmod(index, around.optical_thickness.shape[1])
    features: dict[str, Array] = {}
    for role in ("visible", "swir21", "swir16"):
        factor = len(around.fine[role]) // len(around.optical_thickness) if role in around.fine else 2
        footprint = Footprint.of(around.footprint, factor)
        if role in around.fine:
            relative, deviation, known = texture.contrast(footprint.patches(around.fine[role], row, column), footprint)
            scale = np.nan_to_num(around.measured[role].ravel().take(index) * cloud.gain[role])
            known, deviation = known & (scale > 0), deviation * np.maximum(scale, 0)
        else:
            scale = deviation = np.zeros(index.size, "f4")
            relative, known = np.zeros((2, footprint.offsets.size, index.size), "f4"), deviation > 0
        features |= {f"{role}_fine": known * np.float32(factor / 4), f"{role}_deviation": deviation}
        if role == "visible":
            shape = texture.inside_pixel(
                relative * scale, deviation, cloud.above_clear, footprint, sun, cloud.axes.view_column
            )
            features |= {f"inside_{name}": values * known for name, values in shape.items()}
            features["inside_contrast"] = _contrast(deviation, cloud.above_clear)
    return features


def _inside_neighbours(
    cloud: AboveCloud, around: Surroundings, near: Array, sun: tuple[Array, Array]
) -> dict[str, Array]:
    """One pixel has too few samples to show what kind of cloud it is in; the nine pixels `near` it have enough."""
    names = ("deviation", "skew", "least", "most", "sun_roughness", "cross_roughness", "gaps", "contrast", "trend")
    if around.subpixel_texture is None:
        return {f"near_{name}": np.zeros(near.shape[1], "f4") for name in names}
    subpixel = {name: image.ravel().take(near) for name, image in around.subpixel_texture.items()}
    gain, weight = cloud.gain["visible"], subpixel["known"][4] / np.maximum(subpixel["known"].sum(0), 1)
    measured = around.measured["visible"].ravel().take(near)
    above_clear = cloud.above_clear + zero_for_nan(measured - measured[4]) * gain
    subpixel["gaps"] = subpixel["known"] * logistic((0.03 - above_clear - subpixel["least"] * gain) * 60)
    subpixel["contrast"] = _contrast(subpixel["deviation"] * gain, above_clear)
    found = {name: values.sum(0) * weight for name, values in subpixel.items()}
    found |= texture.roughness(found["xx"], found["xy"], found["yy"], sun)
    found["trend"] = texture.Line(above_clear, 0.015).fit(subpixel["deviation"])[0] * subpixel["known"].min(0)
    return {f"near_{name}": found[name] * (1 if name in ("skew", "gaps", "contrast") else gain) for name in names}
