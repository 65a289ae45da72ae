"""Peak values from signed modal values.

- modal.py: the modal combination (SRSS, CQC, the double sum and the absolute sum).
- directional.py: the directional combination (SRSS, 100/30, 100/40), which calls cqc3.py for CQC3.
- cqc3.py: CQC3 and its critical angle.
- factory.py: builds the modal response of an ordinary, code-scaled, complex-mode or multi-support case.
- envelope.py: the envelope over the mass positions.
- time_peaks.py: the peaks of a time history.
"""
