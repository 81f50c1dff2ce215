"""What no unbiased estimator can beat. It is worked out from the truth."""
