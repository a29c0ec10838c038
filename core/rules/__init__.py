"""One file for each rule that changes what a schedule is worth, or what it may hold. Internal."""
