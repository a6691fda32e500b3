"""Long-term instability: changes between calibrations, trends, proposals and control charts."""
