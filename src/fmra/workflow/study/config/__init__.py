"""From YAML to checked settings, methods and experiments."""
