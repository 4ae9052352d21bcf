"""The papers' own cases, run again and set beside what they report."""
