"""The makers' own RAW formats, through LibRaw."""
