"""Results as plain ASCII text for the terminal."""
