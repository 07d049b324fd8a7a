"""The command line: arguments and presentation only. Commands import the heavy modules when they run."""
