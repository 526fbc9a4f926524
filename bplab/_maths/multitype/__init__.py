"""Mean matrices, and parent-offspring data."""
