"""What land, sea and snow reflect and emit."""
