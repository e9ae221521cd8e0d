"""Masks, n(z) and mocks on the sky."""
