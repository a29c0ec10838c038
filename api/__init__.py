"""Skerry schedules satellite downlinks. Only the names exported here are public."""
