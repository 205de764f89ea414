"""YAML descriptions of sensors and satpy readers."""
