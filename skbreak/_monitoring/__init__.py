"""The monitor's filter, limits and state."""
