"""Thin shells that hand the power spectrum and distances of another code to the likelihood."""
