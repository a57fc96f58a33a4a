"""EC densities and the Gaussian kinematic formula."""
