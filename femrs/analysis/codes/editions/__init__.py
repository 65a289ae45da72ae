"""The provisions of each building code edition, one module for each."""
