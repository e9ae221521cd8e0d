"""Between files and records, with one module for each format."""
