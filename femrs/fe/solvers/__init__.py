"""One factorisation, and the static solutions and modes that come from it."""
