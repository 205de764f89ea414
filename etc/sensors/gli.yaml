# Wavelengths are in um. No response functions could be had, so each channel is flat over its `width`.
name: gli
chain: imager
products: {fine: cloud1km, coarse: cloud4km}

inputs:
  - kind: gli   # JAXA's global mapped radiance: a day's samples, 14 km apart
    reader: l2proc_gli
    companions: [shortwave, thermal]
    products: [fine]
    longest_hours: 24
    names:
      - pattern: 'A2GL1(?P<start>\d{6})_gm(?P<orbits>al|ds|as)00_P(?P<part>[VSM])1B\.\d+_\d+'
        key: A2GL1${start_text}_gm${orbits}00
        start_format: "%y%m%d"
        parts: {V: main, S: shortwave, M: thermal}

platforms: [ADEOS2]
pixel_size: 1000        # m
orbit_altitude: 803.0   # km
scan_rows: 12
footprint: box          # a 1 km pixel is a plain block of 4 x 4 samples of 250 m

# What each channel is used for. Where a role lists several, each pixel takes the first that is valid there.
roles:
  blue: ["5"]
  visible: ["8"]
  near_infrared: ["19"]
  swir12: ["26"]
  cirrus: ["27"]
  swir16: ["28"]
  swir21: ["29"]
  swir37: ["30"]
  vapor67: ["31"]
  vapor73: ["32"]
  infrared85: ["34"]
  window: ["35"]
  split_window: ["36"]

# The finer channel that gives each channel's deviation within a pixel.
fine: {"8": "21", "28": "28", "29": "29"}

bands:
  "5": {wavelength: 0.460, width: 0.010}
  "8": {wavelength: 0.545, width: 0.010}
  "19": {wavelength: 0.865, width: 0.010}
  "26": {wavelength: 1.240, width: 0.020}
  "27": {wavelength: 1.380, width: 0.040}
  "28": {wavelength: 1.640, width: 0.200}
  "29": {wavelength: 2.210, width: 0.220}
  "30": {wavelength: 3.715, width: 0.330}
  "31": {wavelength: 6.700, width: 0.500}
  "32": {wavelength: 7.300, width: 0.500}
  "34": {wavelength: 8.600, width: 0.500}
  "35": {wavelength: 10.800, width: 1.000}
  "36": {wavelength: 12.000, width: 1.000}
