"""Chapter 5: a plant with a bank of seeds, surveyed in many populations."""
