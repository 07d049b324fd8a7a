"""Showing people the noise, the result and the layers."""
