"""Seismic design to a building code.

Every code follows one procedure, which `procedure.py` runs. Each step has a module:

1. `weight_and_period.py`: the seismic weight, the height and the fundamental periods.
2. `irregularity_check.py`: the structural irregularities, measured by `irregularity_measures.py`.
3. `static_forces.py`: the equivalent static base shear and storey forces.
4. `torsion.py`: the method for accidental torsion, and the static torques.
5. `modal_requirements.py`: the mass participation check and the directional combination rule.
6. `base_shear_scaling.py`: the modal base shear and the scale factors.
7. `stability_check.py`: the stability coefficient and the P-delta amplification.
8. `drift_check.py`: the design storey drifts, checked against the code's limit.

`editions/` holds the provisions of each code, and `editions/base.py` explains how to add one. The steps and the
editions write their working on the sheet of `calculation_sheet.py`.

There are two entry points. `prepare.py` runs before the model is assembled, and adds the code's spectrum and cracked
stiffness (`cracked.py`). `design.py` runs the procedure, then `system_check.py` and `wind.py`.
"""
