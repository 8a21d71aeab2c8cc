"""From series as users have them to stationary ones, a step at a time."""
