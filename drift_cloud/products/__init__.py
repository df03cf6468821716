"""What stages are written against: products, their needs and inputs, and reading a day of those."""
