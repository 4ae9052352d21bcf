"""Simulated annealing to correlation functions, after Yeong and Torquato 1998."""
