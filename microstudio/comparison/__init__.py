"""How far a result lies from its exemplar, and whether that is within the exemplar's own scatter."""
