"""All that a run leaves, as plain data, and the file that holds it."""
