"""Void finders' catalogues."""
