"""Benchmarks. Each yields the rows of a table, and gives times only beside a yardstick from the same run."""
