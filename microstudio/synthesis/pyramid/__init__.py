"""Order-independent Wei–Levoy synthesis on a Gaussian pyramid, after chapter 3 of Liu 2017."""
