"""The E-step, and the information from which steps, evidence and bands come."""
