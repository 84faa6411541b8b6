"""Labelling: its keys, the gallery, the table of crowns and live prediction."""
