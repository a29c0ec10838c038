"""A schedule to start from: its windows are chosen by belief propagation, as if tasks could be cut at will."""
