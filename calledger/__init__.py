"""Calibration records and audit for ISO/IEC 17025 laboratories."""

__version__ = "1.0.0"
