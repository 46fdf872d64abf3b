"""The table of segments and the ways to cut them."""
