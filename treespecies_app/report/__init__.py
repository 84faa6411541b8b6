"""The report's page and facts."""
