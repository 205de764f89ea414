# Photographs count as inputs only when a camera file is given.
name: skycam
chain: skycam
inputs:
  - kind: sky
    # What is named like one of our products is its quicklook.
    names: [{pattern: '(?is)(?!.*_v\d+-\d{14}-\d{14}\.png$).*\.(jpe?g|jpe|jfif|jp2|j2k|jpx|webp|bmp|png|tiff?)'}]
