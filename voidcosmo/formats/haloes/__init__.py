"""Halo finders' catalogues."""
