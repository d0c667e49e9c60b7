"""What is made from a finished run: the report, drawings, exports and homology."""
