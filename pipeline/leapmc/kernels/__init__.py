"""Vector maths that gives the same bits on every processor.

NumPy's `exp`, `log`, `power` and `@` choose their instructions by processor, and with them their last bits. Code
that runs for each sample uses these kernels instead. Arithmetic, `sqrt` and comparisons are safe anywhere.
"""
