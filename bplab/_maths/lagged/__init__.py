"""Processes whose children are born at several lags."""
