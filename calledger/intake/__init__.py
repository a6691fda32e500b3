"""Files in: TOML, tables and Digital Calibration Certificates."""
