"""A schedule to start from: its spans are chosen by belief propagation, as if tasks could be cut at will."""
