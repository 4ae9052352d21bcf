"""Movies, read and written frame by frame."""
