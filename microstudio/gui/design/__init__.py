"""The dialogs for designing a part."""
