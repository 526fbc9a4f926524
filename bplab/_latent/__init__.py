"""The latent Gaussian model of reported counts, behind the smooth curves of growth and R."""
