"""Colour spaces, ICC profiles and transfer curves."""
