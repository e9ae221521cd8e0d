"""Simulations' particles."""
