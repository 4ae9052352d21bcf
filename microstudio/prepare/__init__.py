"""From the picture as it was read to the exemplar that is learnt from."""
