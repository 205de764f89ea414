"""The imager chain: MODIS and GLI radiances to `cloud1km` and `cloud4km`."""

import json
from dataclasses import dataclass
from functools import partial

import dask
import numpy as np

from l2proc.algorithms.arrays import Array, apply
from l2proc.algorithms.imager import blocks
from l2proc.ancillary import surface
from l2proc.ancillary.provider import AtmosphereProvider, atmosphere_provider
from l2proc.chains.imager import assemble, coarse, sacura
from l2proc.chains.imager.correct import correct, find_tops, usable_bands
from l2proc.chains.imager.environment import describe, regional_warmth
from l2proc.chains.imager.retrieve import retrieve
from l2proc.chains.imager.screen import screen
from l2proc.errors import UnwantedError
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.product.record import Product
from l2proc.readers.imager import Image, image_of_scene, read_image

HALO_SCANS = 2  # on each side of a block: enough for nearby clear pixels and for neighbours across a bow-tie
Values = dict[str, Array]


def process(granule: Granule, order: Order) -> list[Product]:
    return process_image(read_image(granule, order.selection), order.products_of(granule), order, str(granule.main))


def process_scene(scene: object, kinds: tuple[str, ...], order: Order, source: str) -> list[Product]:
    return process_image(image_of_scene(scene), kinds, order, source)


def process_image(image: Image, kinds: tuple[str, ...], order: Order, source: str) -> list[Product]:
    kinds = tuple({"fine": "cloud1km", "coarse": "cloud4km"}.get(kind, kind) for kind in kinds)
    possible = {
        "cloud1km": True,
        "cloud4km": min(image.shape) >= blocks.SIDE,
        "sacura": "sacura_visible" in image.sensor.roles,
    }
    if not any(possible[kind] for kind in kinds):
        raise UnwantedError(f"{source}: too small for {kinds[0]}, or of a sensor that does not give it")
    kinds = tuple(kind for kind in kinds if possible[kind])
    weather, site = atmosphere_provider(order.analyses, image.origin.start, image.origin.end), order.settings.site
    unit = np.lcm(image.sensor.scan_rows, blocks.SIDE)
    step = int(-(-site.block_rows // unit) * unit)
    work = _Work(image, regional_warmth(image), weather, order, {kind: {} for kind in kinds})
    tasks = [
        dask.delayed(partial(work.fill, slice(row, row + step)), pure=False)() for row in range(0, image.shape[0], step)
    ]
    dask.compute(*tasks, scheduler="threads", num_workers=site.threads_each)
    about = _sources(image, weather, kinds)
    return [
        Product(
            kind,
            image.origin,
            ("y", "x"),
            dict(sorted(values.items())),
            about,
            size={"cloud1km": "fine", "cloud4km": "coarse"}.get(kind),
        )
        for kind, values in work.products.items()
    ]


@dataclass(frozen=True, eq=False)
class _Work:
    """One image, and its products as they fill."""

    image: Image
    warmest: Array
    weather: AtmosphereProvider
    order: Order
    products: dict[str, Values]

    def fill(self, rows: slice) -> None:
        height, halo = self.image.shape[0], HALO_SCANS * self.image.sensor.scan_rows
        first, last = max(rows.start - halo, 0), min(rows.stop + halo, height)
        block = apply(
            lambda values: values[first * (len(values) // height) : last * (len(values) // height)], self.image
        )
        inner = slice(rows.start - first, min(rows.stop, height) - first)
        for kind, values in self._block(block, self.warmest[first:last], inner).items():
            side = blocks.SIDE if kind == "cloud4km" else 1
            for name, part in values.items():
                whole = self.products[kind].setdefault(name, np.empty((height // side, *part.shape[1:]), part.dtype))
                whole[rows.start // side :][: len(part)] = part

    def _block(self, image: Image, warmest: Array, rows: slice) -> dict[str, Values]:
        science = self.order.settings.science
        around = describe(image, warmest, self.weather, science.wind_speed)
        sky = screen(image, around, science.cloud_threshold)
        tops = find_tops(image, around, sky, rows)
        products = {}
        if {"cloud1km", "cloud4km"} & set(self.products):
            found = retrieve(image, sky, tops, correct(image, around, sky, tops, usable_bands(image), "visible"), rows)
            products["cloud1km"], pixels = assemble.fine_product(image, around, sky, tops, found, rows)
            if "cloud4km" in self.products:
                products["cloud4km"] = coarse.coarse_product(products["cloud1km"], pixels)
        if "sacura" in self.products:
            groups = correct(image, around, sky, tops, image.bands, "sacura_visible")
            products["sacura"] = sacura.sacura_product(image, around, sky, tops, groups, rows)
        return {kind: products[kind] for kind in self.products}


def _sources(image: Image, weather: AtmosphereProvider, kinds: tuple[str, ...]) -> dict[str, str]:
    tables = digests("imager") | (
        {f"{name} (sacura)": digest for name, digest in digests("sacura").items()} if "sacura" in kinds else {}
    )
    used = {
        name: digest for name, digest in tables.items() if name.startswith(image.sensor.name) or name.endswith(".onnx")
    }
    about = surface.SOURCES | {"atmosphere_source": weather.source, "model_hashes": json.dumps(used)}
    if any(name.startswith("surface_albedo") for name in image.surface):
        about["albedo_source"] = f"the input; where it gives none, {about['albedo_source']}"
    if "land" in image.surface:
        about["land_cover_source"] += "; coastline from the input"
    given = "surface_temperature" in image.surface
    return about | {
        "surface_temperature_source": "the input" if given else "nearby clear pixels, else atmosphere_source"
    }
