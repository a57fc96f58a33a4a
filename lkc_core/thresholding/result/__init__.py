"""What an analysis found, and its summary, tables, figures, files and report."""
