"""The one reader of tables, and its parts. Internal."""
