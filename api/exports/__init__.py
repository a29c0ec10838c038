"""A plan in the formats of those who act on it: calendars, providers and satellites."""
