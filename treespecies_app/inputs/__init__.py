"""What the user's files are, and how they were understood."""
