"""Surface, atmosphere and weather data: providers and their small maps."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
