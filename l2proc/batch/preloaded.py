"""What every granule's process needs, whatever its chain. The server that forks them imports this once."""

from importlib import import_module

from l2proc import ancillary
from l2proc.chain_specs import TABLE_GROUPS
from l2proc.instruments import registry
from l2proc.luts import DEFAULT, folder_digests

for module in ("product.sinks", "batch.isolation", "batch.outline", "batch.summary"):
    import_module(f"l2proc.{module}")
registry()
folder_digests(ancillary.DATA)
for group in TABLE_GROUPS:
    DEFAULT.digests(group)
