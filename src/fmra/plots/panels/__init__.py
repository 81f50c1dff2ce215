"""The panels of the pictures of a result and of a separation."""
