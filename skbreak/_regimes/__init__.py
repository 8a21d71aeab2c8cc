"""What is known once the breaks are."""
