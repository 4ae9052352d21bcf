"""Effective properties as jobs, tables, plots and a part of the report."""
