"""The fitted forms, and their file."""
