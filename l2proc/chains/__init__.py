"""One chain for each instrument: read, correct, retrieve, flag."""

import json
from dataclasses import replace
from importlib import import_module

from l2proc.granules import Granule, Order
from l2proc.product.record import Product

# The module whose `process` takes each kind of input. They are imported on demand, as each brings its own libraries.
CHAINS = {
    "modis": "l2proc.chains.imager",
    "scene": "l2proc.chains.imager",
    "gli": "l2proc.chains.imager",
    "oco": "l2proc.chains.oco",
    "sciamachy": "l2proc.chains.spectrometer",
    "sky": "l2proc.chains.skycam",
}


def process(granule: Granule, order: Order) -> list[Product]:
    products = import_module(CHAINS[granule.kind]).process(granule, order)
    return with_provenance(products, [path.name for path in granule.files.values()], order)


def with_provenance(products: list[Product], inputs: list[str], order: Order) -> list[Product]:
    about = {"input_files": json.dumps(inputs), "settings": json.dumps(order.settings.science.recorded())}
    about |= {name: value for name, value in order.settings.site.attributes if value}
    return [replace(product, attributes=product.attributes | about) for product in products]
