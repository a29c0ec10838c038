"""Where islands and whole runs are carried out: Ray actors, or threads. Internal."""
