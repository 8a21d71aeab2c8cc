"""What a regime is like, and what changed at a break: a search needs these too."""
