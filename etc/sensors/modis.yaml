# Wavelengths are in um. `response` names a response function among libRadtran's filters.
name: modis
chain: imager
products: {fine: cloud1km, coarse: cloud4km}

inputs:
  - kind: modis
    reader: l2proc_modis
    companions: [geo, 250m]
    daylight_companions: [250m]
    names:
      # NASA's, in HDF4 and in Collection 7's netCDF-4; its subsets; and EUMETCast's thinned files
      - pattern: '(?:thin_)?(?P<family>M[OY]D|MAC)(?P<part>021KM|02HKM|02QKM|03|021S[01])(?:_NRT)?\.A(?P<start>\d{7}\.\d{4})\.(?:.*?(?P<stamp>\d{13}))?.*(?i:hdf|nc)'
        key: $family $start
        start_format: "%Y%j.%H%M"
        parts: &parts {021KM: main, 021km: main, 021S0: main, 021S1: main, 02HKM: 500m, 02Hkm: 500m, 02QKM: 250m, 02Qkm: 250m, "03": geo}
      - pattern: '(?P<family>M[OY]D)(?P<part>021KM|02HKM|02QKM|03)_A(?P<start>\d{7}_\d{4})_\d{3}_NRT\.(?i:hdf)'
        key: $family $start
        start_format: "%Y%j_%H%M"
        parts: *parts
      - pattern: '(?P<family>M[OY]D)(?P<part>021KM|02HKM|02QKM|03)\.(?P<start>\d{11})\.(?i:hdf)'   # IPOPP's
        key: $family $start
        start_format: "%y%j%H%M%S"
        parts: *parts
      - pattern: '(?P<family>M[OY]D)(?P<part>021km|02Hkm|02Qkm|03)_A(?P<start>\d{5}_\d{6})_(?P<stamp>\d{13})\.(?i:hdf)'   # Pytroll's
        key: $family $start
        start_format: "%y%j_%H%M%S"
        parts: *parts
      - pattern: '(?P<family>[at]1)\.(?P<start>\d{5}\.\d{4})\.(?P<part>1000m|500m|250m|geo)\.(?i:hdf)'   # IMAPP's
        key: $family $start
        start_format: "%y%j.%H%M"
        parts: {1000m: main}
      # SeaDAS's, old and new
      - pattern: '(?P<family>[AT])(?P<start>\d{13})\.(?P<part>L1B_LAC|L1B_HKM|L1B_QKM|GEO)(?:\.(?i:hdf))?'
        key: $family $start
        start_format: "%Y%j%H%M%S"
        parts: {L1B_LAC: main, L1B_HKM: 500m, L1B_QKM: 250m, GEO: geo}
      - pattern: '(?P<family>AQUA|TERRA)_MODIS\.(?P<start>\d{8}T\d{6})\.(?P<part>L1B|GEO)(?:\.NRT)?\.(?i:hdf|nc)'
        key: $family $start
        start_format: "%Y%m%dT%H%M%S"
        parts: {L1B: main, GEO: geo}
      - pattern: '(?P<family>AQUA|TERRA)_MODIS_(?P<part>HKM|QKM)\.(?P<start>\d{8}T\d{6})\.L1B(?:\.NRT)?\.(?i:hdf|nc)'
        key: $family $start
        start_format: "%Y%m%dT%H%M%S"
        parts: {HKM: 500m, QKM: 250m}

platforms: [Aqua, Terra]   # cloud optics use the first one's response functions
pixel_size: 1000        # m
orbit_altitude: 705.0   # km
scan_rows: 10
footprint: triangle     # across track, a 1 km pixel weights seven 250 m samples 1, 2, 3, 4, 3, 2, 1

# What each band is used for. Where a role lists several, each pixel takes the first that is valid there.
roles:
  blue: ["3"]
  visible: ["1", "2"]
  near_infrared: ["2"]
  vapor: ["19"]
  swir12: ["5"]
  cirrus: ["26"]
  swir16: ["6"]
  swir21: ["7"]
  swir37: ["20"]
  vapor67: ["27"]
  vapor73: ["28"]
  infrared85: ["29"]
  window: ["31"]
  split_window: ["32"]
  carbon_dioxide133: ["33"]
  carbon_dioxide136: ["34"]
  carbon_dioxide139: ["35"]
  carbon_dioxide142: ["36"]
  sacura_visible: ["2", "1"]

# The finer band that gives each band's deviation within a pixel.
fine: {"1": "1", "2": "2", "6": "6", "7": "7"}

# Where a platform's bands look, in pixels from where its visible bands do. Aqua's cooled focal planes are displaced;
# the figures are from a regression of band 7 on band 1 in real broken cloud. Scene files are taken as registered.
displaced:
  Aqua: {bands: ["5", "6", "7", "20", "26", "27", "28", "29", "31", "32", "33", "34", "35", "36"], rows: 0.35, columns: -0.35}

bands:
  "1": {wavelength: 0.646, response: "modis_{platform}_b01"}
  "2": {wavelength: 0.857, response: "modis_{platform}_b02"}
  "3": {wavelength: 0.466, response: "modis_{platform}_b03"}
  "5": {wavelength: 1.241, response: "modis_{platform}_b05"}
  "6": {wavelength: 1.628, response: "modis_{platform}_b06"}
  "7": {wavelength: 2.114, response: "modis_{platform}_b07"}
  "19": {wavelength: 0.936, response: "modis_{platform}_b19"}
  "20": {wavelength: 3.780, response: "modis_{platform}_b20"}
  "26": {wavelength: 1.382, response: "modis_{platform}_b26"}
  "27": {wavelength: 6.789, response: "modis_{platform}_b27"}
  "28": {wavelength: 7.350, response: "modis_{platform}_b28"}
  "29": {wavelength: 8.557, response: "modis_{platform}_b29"}
  "31": {wavelength: 11.026, response: "modis_{platform}_b31"}
  "32": {wavelength: 12.042, response: "modis_{platform}_b32"}
  # Terra's responses of these four hold a leak from 11 um, which Level 1B has removed; Aqua's serve for both.
  "33": {wavelength: 13.365, response: "modis_aqua_b33"}
  "34": {wavelength: 13.685, response: "modis_aqua_b34"}
  "35": {wavelength: 13.925, response: "modis_aqua_b35"}
  "36": {wavelength: 14.216, response: "modis_aqua_b36"}
