"""What users write: job files, tables and expressions."""
