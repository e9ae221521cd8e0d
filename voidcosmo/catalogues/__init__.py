"""Tracers and voids, and the files that hold them."""
