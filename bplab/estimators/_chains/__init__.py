"""Chapter 8: superspreading, from offspring counts and the sizes of chains."""
