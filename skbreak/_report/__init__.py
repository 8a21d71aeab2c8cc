"""What users read: tables, notes, warnings and summaries.

Nothing here runs a test. A warning is about the input, and is raised at once. A note is
about a result, and is kept with it.
"""
