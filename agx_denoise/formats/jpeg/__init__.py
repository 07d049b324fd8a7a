"""JPEG files to and from stored samples."""
