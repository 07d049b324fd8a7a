"""Presets: their models, their files and what can be wrong with them."""
