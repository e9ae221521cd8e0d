"""Named columns with units: the one place that picks columns and converts them."""
