# Scene files hold calibrated arrays of any imager, and name it inside.
name: scene
chain: imager
inputs:
  - kind: scene
    reader: l2proc_scene
    names: [{pattern: '(?is).*\.scene\.nc'}]
