"""Training of the crown network. `python -m training` rebuilds its weights."""
