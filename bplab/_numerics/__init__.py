"""Numerical methods, which know nothing of branching processes."""
