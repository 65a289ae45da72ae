"""The results of a run: named tables, modal combination, design quantities, JSON and the saved file."""
