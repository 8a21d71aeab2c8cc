"""From what the user passed to values, names and a timeline."""
