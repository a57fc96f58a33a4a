"""The report: one HTML page that holds all of an analysis."""
