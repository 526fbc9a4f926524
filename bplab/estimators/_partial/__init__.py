"""Chapter 1: one type, of which only some are detected."""
