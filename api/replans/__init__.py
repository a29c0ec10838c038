"""Re-plans: an earlier schedule as the start of a run."""
