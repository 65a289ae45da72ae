"""The saved format: the plain data of a run, the file that holds it, and migrations from older releases."""
