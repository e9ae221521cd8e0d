"""Checks, atomic files, progress, threads and compilation."""
