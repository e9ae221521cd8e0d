"""Tracers as an observer sees them: on the sky, and in redshift space."""
