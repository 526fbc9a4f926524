"""Formulas that several layers use."""
