"""Thresholding a user's own data, from files to outputs."""
