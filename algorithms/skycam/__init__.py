"""Cloud from a ground sky camera."""
