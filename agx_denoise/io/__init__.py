"""Picture files in and out: codecs, colour and metadata.

Compiled loops are imported where they are used, so that decoding need not wait for the compiler to load.
"""
