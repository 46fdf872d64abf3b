"""A person's check of labelled beats: questions, templates, edits, and the page that shows them."""
