"""The workflow's stages: from a config to simulations, errors, tables, figures and a report."""
