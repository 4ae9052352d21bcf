"""From a load case to a part: topology optimisation, graded lattices, and the solve that checks them."""
