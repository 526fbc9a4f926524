"""Chapter 3: several types, with or without a pedigree."""
