"""The integrals workflow."""
