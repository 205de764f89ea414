name: tropomi
chain: spectrometer
inputs:
  - kind: tropomi
    reader: l2proc_tropomi
    companions: [irradiance]
    shared_days: {irradiance: 30}
    names:
      - pattern: 'S5P_.{4}_L1B_(?P<part>RA_BD6|IR_UVN)_(?P<start>\d{8}T\d{6})_.*?(?P<stamp>\d{8}T\d{6})?\.(?i:nc)'
        key: $part $start
        start_format: "%Y%m%dT%H%M%S"
        parts: {RA_BD6: main, IR_UVN: irradiance}
