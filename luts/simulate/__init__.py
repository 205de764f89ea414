"""Optics, cloud fields and radiative transfer, from which tables and training data are made."""
