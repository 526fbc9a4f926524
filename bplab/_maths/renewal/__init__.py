"""The renewal equation, with a reproduction number that changes."""
