"""Linear theory and size functions. Nothing here knows of catalogues."""
