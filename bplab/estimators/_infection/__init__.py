"""Chapter 4: the infection rate θ of a lagged process."""
