"""The public `Model` class, and the functions that load or import one."""
