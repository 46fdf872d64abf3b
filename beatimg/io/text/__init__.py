"""One reader for delimited text, whatever device or spreadsheet wrote it."""
