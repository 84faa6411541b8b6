"""The project's folder, and the SQLite file of all that the user made."""
