"""Whole jobs, from Python, TOML files, CBL's ini and flags."""
