"""The Prepare dialog and its controls."""
