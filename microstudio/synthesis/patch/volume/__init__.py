"""The patch method for volumes: from sections, or from another volume. See docs/method.md."""
