"""The element families: frames, shells, springs and dampers."""
