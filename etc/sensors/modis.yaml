# Wavelengths are in um. `response` names a response function among libRadtran's filters.
name: modis
platforms: [Aqua, Terra]   # cloud optics use the first one's response functions
orbit_altitude: 705.0   # km
scan_rows: 10
footprint: triangle     # across track, a 1 km pixel weights seven 250 m samples 1, 2, 3, 4, 3, 2, 1

# What each band is used for. Where a role lists several, each pixel takes the first that is valid there.
roles:
  visible: ["1", "2"]
  near_infrared: ["2"]
  vapor: ["19"]
  cirrus: ["26"]
  swir16: ["6"]
  swir21: ["7"]
  swir37: ["20"]
  infrared85: ["29"]
  window: ["31"]
  split_window: ["32"]
  sacura_visible: ["2", "1"]

# The finer band that gives each band's deviation within a pixel.
fine: {"1": "1", "2": "2", "6": "6", "7": "7"}

# Where a platform's bands look, in pixels from where its visible bands do. Aqua's cooled focal planes are displaced;
# the figures are from a regression of band 7 on band 1 in real broken cloud. Scene files are taken as registered.
displaced:
  Aqua: {bands: ["6", "7", "20", "26", "29", "31", "32"], rows: 0.35, columns: -0.35}

bands:
  "1": {wavelength: 0.646, response: "modis_{platform}_b01"}
  "2": {wavelength: 0.857, response: "modis_{platform}_b02"}
  "6": {wavelength: 1.628, response: "modis_{platform}_b06"}
  "7": {wavelength: 2.114, response: "modis_{platform}_b07"}
  "19": {wavelength: 0.936, response: "modis_{platform}_b19"}
  "20": {wavelength: 3.780, response: "modis_{platform}_b20"}
  "26": {wavelength: 1.382, response: "modis_{platform}_b26"}
  "29": {wavelength: 8.557, response: "modis_{platform}_b29"}
  "31": {wavelength: 11.026, response: "modis_{platform}_b31"}
  "32": {wavelength: 12.042, response: "modis_{platform}_b32"}
