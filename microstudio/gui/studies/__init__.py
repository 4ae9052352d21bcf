"""Dialogs for targets, window sizes and tables of runs."""
