"""Ray: starting or joining it, reserving CPUs, and running jobs on actors. Only its public interface is used."""
