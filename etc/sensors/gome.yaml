name: gome
chain: spectrometer
inputs:
  - kind: gome
    reader: l2proc_gome
    names:
      - pattern: 'ER2_.{4}_GOM_L1B_+(?P<start>\d{8}T\d{6})_.*?(?P<stamp>\d{8}T\d{6})?\.(?i:nc)'
        key: $start
        start_format: "%Y%m%dT%H%M%S"
