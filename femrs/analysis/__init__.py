"""The analyses: modal, response spectrum, time history, complex modes, multi-support and the code procedure."""
