"""One family in, its corrected tree and its counts out. Nothing here does I/O."""
