"""From a user's table, formula and contrast to a matrix and its weights."""
