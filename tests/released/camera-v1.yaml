calibration:
  dark_count: 0
  exposure_seconds: 0.001
  radiance_per_count_per_second:
  - 1.0e-05
  - 1.0e-05
  - 1.0e-05
  saturation_count: 4095
  vignetting:
  - 1.0
  - 0.0
  - -0.1
latitude: 50.0
lens:
  center_column: 196.0
  center_row: 205.0
  pixels_per_degree: 2.2
  projection: equidistant
  rotation: 12.0
longitude: 8.0
name: roof
time:
  pattern: '%Y%m%d_%H%M%S'
  utc_offset_hours: 1
