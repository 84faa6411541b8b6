"""The state of a project, its steps and its edits."""
