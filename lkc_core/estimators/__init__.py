"""Estimators of the Lipschitz-Killing curvatures."""
