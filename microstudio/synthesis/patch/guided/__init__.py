"""The patch method, steered by fields or held by pixels that stay."""
