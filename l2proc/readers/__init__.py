"""Level-1 files to typed records of arrays."""
