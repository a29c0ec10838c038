"""The paper's method, as printed. Internal."""
