"""Neural cellular automata that are trained on descriptors."""
