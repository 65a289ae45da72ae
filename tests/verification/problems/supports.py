"""Multi-support excitation."""

from tests.analysis.multi_support.support import printed, run, sdld30
from tests.verification.rows import as_printed, problem

_QUANTITIES = ("u of N2", "u of N3", "reaction at N1", "reaction at N4")


@problem("Code_Aster SDLD30: two masses between two supports", "Code_Aster's test `sdld30a.comm`")
def code_aster_sdld30():
    """The supports move independently, each with its own spectrum and displacement, and the responses are combined by
    SRSS. Units are N and m. In the last case, the source evaluates the missing-mass correction at the period of the
    last retained mode, as `missing_mass_at = "last-mode"` does.
    """
    both, first, corrected = (
        run(sdld30(modal="srss", **keys)).responses["quake"]
        for keys in ({}, {"modes": 1}, {"modes": 1, "missing_mass": True, "missing_mass_at": "last-mode"})
    )
    cases = [
        ("Inertial", both.inertial, "0.0412562 0.00660152 41.2562 66.0152"),
        ("Pseudo-static", both.pseudo_static, "0.0354306 0.0571746 34.3386 34.3386"),
        ("Total", both, "0.054382 0.0575544 53.6769 74.4120"),
        ("Mode 1", first, "0.0543794 0.0573536 53.6743 56.8312"),
        ("Mode 1 and missing mass", corrected, "0.054389658 0.058152653 53.6846755 111.61906"),
    ]
    for label, case, references in cases:
        for quantity, reference, value in zip(_QUANTITIES, references.split(), printed(case), strict=True):
            yield as_printed(f"{label}: {quantity}", reference, value)
