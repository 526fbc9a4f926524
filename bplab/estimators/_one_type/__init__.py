"""The primer: one type of individual, and every one counted."""
