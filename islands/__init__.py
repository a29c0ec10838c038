"""One population and its search, with no Ray and no files. Internal."""
