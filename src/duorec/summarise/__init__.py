"""Corrected families to tables, tree files and the record of a run."""
