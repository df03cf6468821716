"""A static website of a record. Python draws the maps and writes the data; the page in `static` shows them."""
