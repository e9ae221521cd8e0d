"""Fitting the default calibration to the committed measurements."""
