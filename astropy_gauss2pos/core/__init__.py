"""Kernels on plain floats. Nothing here imports astropy, and nothing here is public."""
