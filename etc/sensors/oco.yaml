name: oco
chain: oco
inputs:
  - kind: oco
    reader: l2proc_oco
    companions: [met]
    names:
      - pattern: '(?P<platform>oco[23])_(?P<part>L1bSc|L2Met|ECMWF)(?P<orbit>[A-Z]{2}_\d+[a-z]_\d{6})_.*?(?P<stamp>\d{12})?[^_]*\.(?i:h5)'
        key: $platform $orbit
        parts: {L1bSc: main, L2Met: met, ECMWF: met}
