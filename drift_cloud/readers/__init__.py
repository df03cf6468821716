"""One module for each file format, over a common way of opening files."""
