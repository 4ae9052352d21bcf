"""The work itself, without Qt: what the window, the command line and the Python API all call."""
