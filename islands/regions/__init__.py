"""Dividing a schedule into regions that can be improved apart, so that their gains add up."""
