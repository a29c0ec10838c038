"""From an instance to a problem, and from a problem to a part of it. Internal."""
