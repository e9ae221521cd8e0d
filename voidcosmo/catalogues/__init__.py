"""The records: tracers, voids, and how they were made."""
