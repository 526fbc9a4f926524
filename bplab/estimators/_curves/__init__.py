"""Chapter 7: growth and the reproduction number through time."""
