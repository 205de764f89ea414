"""Phase, temperature, pressure and altitude of the cloud top."""
