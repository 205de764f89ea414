import xarray as xr

KINDS = ("cloud1km", "cloud4km", "sacura", "screen", "sky")


def one(station, kind):
    return sorted(station.glob(f"out/*-{kind}_v1*.nc"))[-1]


def altered(source, target, **changes):
    product = xr.load_dataset(source, decode_cf=False)
    for name, change in changes.items():
        product[name].values[...] = change(product[name].values)
    product.to_netcdf(target)
    return target
