"""Bytes on disk to records, one per family."""
