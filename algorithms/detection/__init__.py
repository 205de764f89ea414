"""Telling cloud from clear sky."""
