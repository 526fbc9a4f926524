"""Formulas of the theory that models, estimators and explorers share, by subject."""
