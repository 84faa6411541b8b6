"""Whole jobs: run and export, a table of features, the demo."""
