"""Slow checks of the course as a whole, which the tests do not run. See docs/audit.md."""
