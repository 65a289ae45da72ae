"""Multi-support excitation and support settlement: each support group has its own displacement, spectrum or record."""
