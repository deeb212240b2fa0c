"""The pricing workflow."""
