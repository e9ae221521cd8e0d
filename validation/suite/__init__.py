"""Halo simulations, and the galaxies that fill them."""
