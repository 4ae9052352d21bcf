"""The data type and the machinery that every other layer shares."""
