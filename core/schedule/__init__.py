"""A schedule as the kernels see it: a draft that can be edited, and a placement that cannot. Internal."""
