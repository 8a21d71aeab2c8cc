"""What users read: tables, notes, warnings and summaries."""
