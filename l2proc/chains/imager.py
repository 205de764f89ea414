"""The imager chain: from a satpy Scene to the fine and coarse cloud products, and SACURA's."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from math import lcm
from typing import Any

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.reference import InterpolatedReference
from l2proc.algorithms.cloud_top.retrieval import retrieve_cloud_top
from l2proc.algorithms.detection.background import estimate_background
from l2proc.algorithms.detection.clear_sky import model_clear_sky
from l2proc.algorithms.detection.cloud_mask import detect_clouds
from l2proc.algorithms.detection.features import describe_sky
from l2proc.algorithms.detection.neighbourhood import REACH
from l2proc.algorithms.imager.aggregation import SIDE
from l2proc.algorithms.imager.cloudy import select_cloudy
from l2proc.algorithms.imager.coarse import coarse_product
from l2proc.algorithms.imager.detectors import without_stripes
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.imager.reconcile import phase_image, reconcile
from l2proc.algorithms.imager.sacura import sacura_product
from l2proc.algorithms.imager.status import scene_conditions
from l2proc.algorithms.optical.bispectral import bispectral_retrieval
from l2proc.algorithms.optical.correction import correct_to_cloud_top
from l2proc.algorithms.optical.three_d import correct_for_3d
from l2proc.ancillary import imager_pixels
from l2proc.ancillary.provider import AtmosphereProvider, atmosphere_provider
from l2proc.chains.blocks import Layout, run_blocks
from l2proc.config import Science
from l2proc.errors import UnwantedError
from l2proc.granules import Granule, Order
from l2proc.luts import digests, folder_digests, tables_of
from l2proc.luts.imager import ImagerTables
from l2proc.product.record import Origin, Product
from l2proc.product.variables import VARIABLES
from l2proc.readers.adapter import observe
from l2proc.readers.opening import open_scene

Values = dict[str, Array]


@dataclass(frozen=True, kw_only=True)
class Retrieval:
    atmosphere: AtmosphereProvider
    day: datetime
    tables: ImagerTables
    science: Science
    products: tuple[str, ...]

    def __call__(self, measured: Observation, wanted_rows: Array) -> dict[str, Values]:
        observation, tables, science = without_stripes(measured), self.tables, self.science
        surface, column, state = imager_pixels.look_up(observation, self.atmosphere, self.day, science.wind_speed)
        clear_sky = model_clear_sky(observation, surface, column, tables)
        reference = InterpolatedReference(
            state, 1 / observation.angles.view_cosine.ravel(), tables.infrared_gases, observation.has_atmosphere
        )
        sky = describe_sky(observation, surface, column, clear_sky, tables)
        mask = detect_clouds(observation, sky, reference, tables, science.cloud_threshold)
        background = estimate_background(observation, sky, clear_sky, mask)
        conditions = scene_conditions(measured, surface, column, clear_sky, mask, background)
        cloudy = select_cloudy(observation, mask.cloudy, wanted_rows)
        top = retrieve_cloud_top(cloudy, sky, reference, tables)

        position, results = {"time": observation.time} | vars(observation.geolocation), {}
        if {"fine", "coarse"} & set(self.products):
            groups = correct_to_cloud_top(observation, cloudy, top, column, clear_sky, background, tables)
            plane_parallel = bispectral_retrieval(cloudy, groups, top, tables, science.band_radii)
            three_d = correct_for_3d(
                observation,
                cloudy,
                groups,
                plane_parallel,
                determined=np.isfinite(mask.probability),
                snow=background.snow,
                networks=tables.networks_3d,
            )
            results["fine"] = position | reconcile(
                observation,
                sky,
                mask=mask,
                cloudy=cloudy,
                top=top,
                plane_parallel=plane_parallel,
                three_d=three_d,
                conditions=conditions,
                quantities=VARIABLES,
            )
            results["context"] = {name: cloudy.scatter(values) for name, values in three_d.context.items()}
        if "sacura" in self.products:
            groups = correct_to_cloud_top(
                measured, cloudy, top, column, clear_sky, background, tables, "sacura_visible"
            )
            phase = phase_image(cloudy, top, mask.probability, mask.threshold)
            results["sacura"] = position | sacura_product(cloudy, groups, phase, conditions, tables, VARIABLES)
        return results


def process(granule: Granule, order: Order) -> Iterator[Product]:
    with open_scene(granule, order.instruments) as scene:
        return process_scene(scene, order.products_of(granule), order, str(granule.main))


def process_scene(scene: Any, products: tuple[str, ...], order: Order, source: str) -> Iterator[Product]:
    origin, observation = observe(scene, order.instruments, order.selection, source)
    return process_observation(origin, observation, _possible(observation, products, order, source), order)


def process_observation(
    origin: Origin, observation: Observation, names: dict[str, str], order: Order
) -> Iterator[Product]:
    """Block by block. `names` gives the product's own name for each of "fine", "coarse" and "sacura" that is wanted."""
    sensor, science, site = observation.sensor, order.settings.science, order.settings.site
    sample = observation.geolocation.latitude[::SIDE, ::SIDE], observation.geolocation.longitude[::SIDE, ::SIDE]
    atmosphere = atmosphere_provider(order.analyses, origin.start, origin.end, sample)
    tables = ImagerTables(sensor.name, origin.platform, origin.start, order.instruments.own_tables(sensor.name))
    retrieval = Retrieval(
        atmosphere=atmosphere, day=origin.start, tables=tables, science=science, products=tuple(names)
    )
    attributes = imager_pixels.sources(observation, atmosphere) | _model_hashes(sensor.name, "sacura" in names, order)

    rows = observation.shape[0]
    layout = Layout(rows=rows, block=site.block_rows, halo=REACH + sensor.scan_rows, unit=lcm(sensor.scan_rows, SIDE))
    for block in run_blocks(observation.rows, retrieval, layout, site.threads_each):
        if "coarse" in names and len(block["fine"]["time"]) >= SIDE:
            block["coarse"] = coarse_product(
                block["fine"], block["context"], VARIABLES, tables.networks_3d, science.cloud_threshold
            )
        for size in (size for size in names if size in block):
            values = dict(sorted(block[size].items()))
            total_rows = rows // SIDE if size == "coarse" else rows
            scan = {"rows_per_scan": np.int32(sensor.scan_rows)} if size != "coarse" and observation.contiguous else {}
            yield Product(names[size], origin, ("y", "x"), values, attributes | scan, total_rows=total_rows, size=size)


def _possible(observation: Observation, products: tuple[str, ...], order: Order, source: str) -> dict[str, str]:
    sensor = observation.sensor
    names: dict[str, str] = {
        size: name for size, name in sensor.products.items() if size == "fine" or min(observation.shape) >= SIDE
    }
    names |= {"sacura": "sacura"} if "sacura_visible" in sensor.roles else {}
    asked = set(order.products or products)
    if wanted := {size: names[size] for size in products if size in names and asked & {size, names[size]}}:
        return wanted
    raise UnwantedError(f"{source}: too small for {' or '.join(sorted(asked))}, or of a sensor that does not give it")


def _model_hashes(sensor: str, with_sacura: bool, order: Order) -> dict[str, str]:
    known, folder = order.instruments.instruments, order.instruments.own_tables(sensor)
    used = tables_of(sensor, digests("imager") | (folder_digests(folder) if folder else {}), known)
    if with_sacura:
        used |= {f"{name} (sacura)": digest for name, digest in tables_of(sensor, digests("sacura"), known).items()}
    return {"model_hashes": json.dumps(used)}
