"""Peak values from signed modal values: SRSS, CQC, CQC3 and the peaks of time histories."""
