"""The zarr store: its layout, chunk records and lock."""
