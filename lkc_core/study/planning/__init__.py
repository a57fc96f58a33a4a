"""Turning a study into jobs: their costs, the files that they can reuse, and their progress."""
