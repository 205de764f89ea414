# Photographs count as inputs only when a camera file is given.
name: skycam
chain: skycam
inputs:
  - kind: sky
    names: [{pattern: '(?is).*\.(jpe?g|png|tiff?)'}]
