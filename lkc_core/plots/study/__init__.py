"""The figures of a study, from its summary. Bars span 1.96 standard errors either way."""
