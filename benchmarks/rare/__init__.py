"""Error rates that are known without the estimator, for it to be held against."""
