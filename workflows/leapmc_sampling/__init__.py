"""The sampling workflow."""
