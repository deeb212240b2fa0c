"""The risk workflow."""
