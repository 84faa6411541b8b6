"""Stands in the window: their table, and what lies behind its figures."""
