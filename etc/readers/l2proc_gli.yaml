reader:
  name: l2proc_gli
  short_name: GLI mapped radiance
  description: JAXA's global mapped radiance from GLI on ADEOS-II; the channels that l2proc uses
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader
  sensors: [gli]

file_types:
  V:
    file_reader: &handler !!python/name:l2proc.readers.gli.GliHandler
    file_patterns: ["A2GL1{day:%y%m%d}_gm{orbits:2s}00_PV1B.{size}"]
  S:
    file_reader: *handler
    file_patterns: ["A2GL1{day:%y%m%d}_gm{orbits:2s}00_PS1B.{size}"]
  M:
    file_reader: *handler
    file_patterns: ["A2GL1{day:%y%m%d}_gm{orbits:2s}00_PM1B.{size}"]
