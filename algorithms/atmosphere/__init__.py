"""The air column, and what it does to radiance."""
