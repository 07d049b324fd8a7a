"""TIFF files to and from stored samples."""
