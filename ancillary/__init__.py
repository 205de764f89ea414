"""Surface, atmosphere and weather data: providers and their small maps."""
