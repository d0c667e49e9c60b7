"""Simulated gene families with known true trees."""
