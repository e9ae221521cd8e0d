"""Fitting a calibration to simulations."""
