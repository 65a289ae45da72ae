"""The factorisation of the stiffness matrix, and the static and modal solutions that use it."""
