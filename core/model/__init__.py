"""The problem: instances, the kernels' view of them, and schedules. Internal."""
