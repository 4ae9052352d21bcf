"""The default method: patches give the shapes, patterns give the statistics. See docs/method.md."""
