"""Picture files in and out: codecs, colour and metadata."""
