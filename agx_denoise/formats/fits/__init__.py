"""FITS files. Only the reader and the writer load astropy."""
