"""Streaming, mergeable statistics of observations."""
