"""Offspring laws, and the chains of transmission that they give."""
