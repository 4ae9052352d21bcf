"""Movies by the default method: blends of patches for phases and tones, and whole life histories for grains."""
