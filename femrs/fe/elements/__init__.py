"""The element families: frames, shells and springs. `base` defines what every family must provide."""
