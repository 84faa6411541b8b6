"""Tests and measures that the experiments use."""
