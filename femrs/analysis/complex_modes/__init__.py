"""Non-classical damping, solved by complex modes: dashpots, tuned dampers, and damping that differs by material."""
