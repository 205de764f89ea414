"""Optical thickness, effective radius and water path."""
