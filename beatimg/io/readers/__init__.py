"""One file format a module. `beatimg.io.formats` chooses among them."""
