"""Models of the underlyings, under the pricing measure."""
