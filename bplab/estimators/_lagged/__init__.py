"""Chapter 2: children are born at several lags."""
