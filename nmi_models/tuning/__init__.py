"""What fits share: folds, ridge regression, and the tuners that minimise an objective."""
