"""Crowns from a neural network, on heights, a photograph or both."""
