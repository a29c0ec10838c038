"""The upper bound. Internal."""
