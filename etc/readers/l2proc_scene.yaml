reader:
  name: l2proc_scene
  short_name: l2proc scene
  description: Calibrated arrays of any imager that l2proc supports
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader
  sensors: []

file_types:
  scene:
    file_reader: !!python/name:l2proc.readers.scene.SceneHandler
    file_patterns: ["{stem}.scene.nc", "{stem}.scene.NC", "{stem}.SCENE.NC"]
