"""Numerical methods, which do not depend on branching processes."""
