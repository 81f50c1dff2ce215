"""The result types, with their tables, summaries and exports."""
