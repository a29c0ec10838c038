"""A result's tables: built from a schedule, and read back from a folder."""
