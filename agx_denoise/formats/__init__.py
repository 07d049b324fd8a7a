"""Bytes to values and back, with a file or folder for each format."""
