"""DNG files to and from a sensor, by the specification."""
