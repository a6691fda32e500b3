"""The use cases, and the Python API over them."""
