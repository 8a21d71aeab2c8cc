"""Where the breaks are, and how many."""
