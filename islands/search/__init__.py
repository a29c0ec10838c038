"""The local search: simulated annealing on a decoded schedule, changed in place. Internal."""
