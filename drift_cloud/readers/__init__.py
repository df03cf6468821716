"""One module for each format of input. `formats` has the table of them."""
