"""LKC regression: levels, models of the errors, and generalised least squares."""
