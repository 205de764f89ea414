"""An imager's pixels: their geometry, their aggregation, and the reconciled result."""
