"""The science: arrays in, arrays out; no files, satpy, dask or logging."""
