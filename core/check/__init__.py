"""The checker, which shares no logic with the search, and the reasons for what is left out. Internal."""
