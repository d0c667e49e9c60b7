"""What is made from a finished run: the report, its plots and drawings."""
