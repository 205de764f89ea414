name: sciamachy
chain: spectrometer
inputs:
  - kind: sciamachy
    reader: l2proc_sciamachy
    names:
      - pattern: 'SCI_NL[C_]_1P.{4}(?P<start>\d{8}_\d{6}).*\.(?i:N1|child)'
        key: $name
        start_format: "%Y%m%d_%H%M%S"
