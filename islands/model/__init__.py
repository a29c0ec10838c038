"""What a run is made of: its settings and state, epochs, jobs and populations."""
