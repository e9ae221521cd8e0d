"""The goodness of a fit, and the warnings."""
