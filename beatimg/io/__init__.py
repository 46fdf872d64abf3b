"""Reading recordings and writing annotations, one file format a module."""
