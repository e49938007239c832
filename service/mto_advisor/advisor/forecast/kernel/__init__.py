"""The forecast's compiled code. Results are arrays by point or train, and then by future."""
