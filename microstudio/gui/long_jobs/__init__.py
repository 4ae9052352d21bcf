"""Ensembles and stores: starting them, their list, and looking at them."""
