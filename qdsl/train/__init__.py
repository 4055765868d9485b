"""The search for angles. It sees an estimator, and never a table of costs."""
