"""From permutations to schedules, and back. Internal."""
