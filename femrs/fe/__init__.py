"""The finite-element model: elements, constraints, assembly, solvers and the recovery of results."""
