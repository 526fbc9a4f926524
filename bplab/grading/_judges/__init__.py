"""The five judges, and the means by which they run an answer and name its mistake."""
