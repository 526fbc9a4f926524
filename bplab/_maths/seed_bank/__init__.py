"""The seed bank, as it is seen above the ground."""
