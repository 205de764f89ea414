# Wavelengths are in um. `response` names a file in the reference data's responses/, and a band in it.
name: viirs
chain: imager
products: {fine: cloud750m, coarse: cloud3km}

platforms: [SNPP, NOAA20, NOAA21]   # cloud optics use the first one's response functions
pixel_size: 742   # m
orbit_altitude: 829.0   # km
scan_rows: 16

# What each band is used for. Where a role lists several, each pixel takes the first that is valid there.
roles:
  blue: ["M03"]
  visible: ["M05"]
  near_infrared: ["M07"]
  swir12: ["M08"]
  cirrus: ["M09"]
  swir16: ["M10"]
  swir21: ["M11"]
  swir37: ["M12"]
  infrared85: ["M14"]
  window: ["M15"]
  split_window: ["M16"]

bands:
  "M03": {wavelength: 0.486, response: "{platform}_VIIRS.txt M03"}
  "M05": {wavelength: 0.671, response: "{platform}_VIIRS.txt M05"}
  "M07": {wavelength: 0.862, response: "{platform}_VIIRS.txt M07"}
  "M08": {wavelength: 1.238, response: "{platform}_VIIRS.txt M08"}
  "M09": {wavelength: 1.375, response: "{platform}_VIIRS.txt M09"}
  "M10": {wavelength: 1.602, response: "{platform}_VIIRS.txt M10"}
  "M11": {wavelength: 2.257, response: "{platform}_VIIRS.txt M11"}
  "M12": {wavelength: 3.696, response: "{platform}_VIIRS_TIR.txt M12"}
  "M14": {wavelength: 8.581, response: "{platform}_VIIRS_TIR.txt M14"}
  "M15": {wavelength: 10.738, response: "{platform}_VIIRS_TIR.txt M15"}
  "M16": {wavelength: 11.856, response: "{platform}_VIIRS_TIR.txt M16"}
