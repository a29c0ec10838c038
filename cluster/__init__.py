"""Everything that knows Ray: actors, the driver, recovery and sweeps. Internal."""
