"""Comparing tracers with what is said of them."""
