"""The simulation study: its settings, jobs, tables and summaries."""
