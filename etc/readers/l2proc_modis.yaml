reader:
  name: l2proc_modis
  short_name: MODIS L1B (l2proc)
  description: MODIS Level-1B granules, passes and subsets; the bands that l2proc uses
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader
  sensors: [modis]

file_types:
  1km:
    file_reader: &handler !!python/name:l2proc.readers.modis.ModisHandler
    file_patterns: ["M{satellite:1s}D021KM.A{rest}", "{satellite:1s}1.{day:5s}.{minute:4s}.1000m.{suffix:3s}", "MAC021S{width:1d}.A{rest}"]
  500m:
    file_reader: *handler
    file_patterns: ["M{satellite:1s}D02HKM.A{rest}", "{satellite:1s}1.{day:5s}.{minute:4s}.500m.{suffix:3s}"]
  250m:
    file_reader: *handler
    file_patterns: ["M{satellite:1s}D02QKM.A{rest}", "{satellite:1s}1.{day:5s}.{minute:4s}.250m.{suffix:3s}"]
  geo:
    file_reader: *handler
    file_patterns: ["M{satellite:1s}D03.A{rest}", "{satellite:1s}1.{day:5s}.{minute:4s}.geo.{suffix:3s}"]

datasets:
  latitude: &position
    name: latitude
    standard_name: latitude
    units: degrees_north
    resolution: [250, 500, 1000]
    file_type: [geo, 1km]
  longitude: {<<: *position, name: longitude, standard_name: longitude, units: degrees_east}
  solar_zenith_angle: &angle
    name: solar_zenith_angle
    units: degrees
    resolution: 1000
    file_type: [geo, 1km]
    coordinates: [longitude, latitude]
  solar_azimuth_angle: {<<: *angle, name: solar_azimuth_angle}
  satellite_zenith_angle: {<<: *angle, name: satellite_zenith_angle}
  satellite_azimuth_angle: {<<: *angle, name: satellite_azimuth_angle}
  saturated: {<<: *angle, name: saturated, units: "1", file_type: 1km}
  land: {<<: *angle, name: land, units: "1", file_type: geo}
  "19": &solar
    name: "19"
    standard_name: toa_bidirectional_reflectance
    units: "%"
    resolution: {1000: {file_type: 1km}}
    coordinates: [longitude, latitude]
  "26": {<<: *solar, name: "26"}
  "6": &half {<<: *solar, name: "6", resolution: {500: {file_type: 500m}, 1000: {file_type: 1km}}}
  "3": {<<: *half, name: "3"}
  "5": {<<: *half, name: "5"}
  "7": {<<: *half, name: "7"}
  "1": &quarter {<<: *solar, name: "1", resolution: {250: {file_type: 250m}, 500: {file_type: 500m}, 1000: {file_type: 1km}}}
  "2": {<<: *quarter, name: "2"}
  "20": &thermal {<<: *solar, name: "20", standard_name: toa_brightness_temperature, units: K}
  "27": {<<: *thermal, name: "27"}
  "28": {<<: *thermal, name: "28"}
  "29": {<<: *thermal, name: "29"}
  "31": {<<: *thermal, name: "31"}
  "32": {<<: *thermal, name: "32"}
  "33": {<<: *thermal, name: "33"}
  "34": {<<: *thermal, name: "34"}
  "35": {<<: *thermal, name: "35"}
  "36": {<<: *thermal, name: "36"}
