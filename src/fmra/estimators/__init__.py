"""The estimators, one method a module, and the pieces that they share."""
