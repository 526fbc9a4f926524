"""The workbench: from a file or a shipped data set to a checked estimate, without typing."""
