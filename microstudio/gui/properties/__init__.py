"""The Properties dock."""
