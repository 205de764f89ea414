# A change here makes a rerun process every granule again.
science:
  # ERA5 single-level netCDF files, or folders of them, with any of skt, sp, tcwv and tco3.
  weather: []
  # Over the sea, in m s-1; sets the width of the glint.
  wind_speed: 7.0
  # Imager pixels are cloudy above this cloud_probability.
  cloud_threshold: 0.5
  # For SACURA on SCIAMACHY: a number, or a CSV file with time and cloud_fraction for each pixel.
  cloud_fraction: null
  # OCO soundings are clear from this clear_probability.
  clear_threshold: 0.5
# How the work is done. The products' values do not depend on it.
site:
  # Granules processed at once.
  workers: 1
  # For each worker. By default workers share the CPUs, up to 4 each.
  threads: null
  # Seconds after which a granule's process is killed.
  timeout: 1800
  # Imager rows worked on at once, rounded up to whole scans.
  block_rows: 240
  # Deflate level of the products; 0 for none.
  compression: 1
  # Written into every product, unless empty.
  attributes:
    institution: ''
    creator_name: ''
    creator_email: ''
    creator_url: ''
    project: ''
    license: ''
