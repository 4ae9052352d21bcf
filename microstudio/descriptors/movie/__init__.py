"""What is measured in each frame of a movie, and between frames."""
