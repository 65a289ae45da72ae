"""Damping that does not follow the modes: dashpots, tuned dampers, and damping by material."""
