"""CSI's own model files, imported without edits and compared with the results in its manual."""

import femrs
from tests.verification.problems.etabs import imported
from tests.verification.rows import as_printed, problem, within

SOURCE = "CSI, second-hand; the file is from wensley-rushing/OpenBIM"


@problem("SAP2000 import: example 1-022", SOURCE)
def sap2000_file_1_022():
    """The seven-storey frame is imported from its `.s2k` file, in kip and in. The forces are at the base of the left
    column.
    """
    results = femrs.run(imported("sap_example_1-022.s2k"))
    for n, reference in enumerate(["1.2732", "0.4313", "0.2420", "0.1602", "0.1190", "0.0951", "0.0795"]):
        yield as_printed(f"Period {n + 1}", reference, results.modes.period[n])
    for name, case, (displacement, force, moment) in [
        ("Static", results.static["LAT"], (1.45076, 69.99, 2324.68)),
        ("SRSS", results.responses["SPECSRSS"], (5.436, 261.7, 9864)),
        ("CQC", results.responses["SPECCQC"], (5.431, 261.5, 9916)),
    ]:
        yield within(0.1, f"{name} roof displacement", displacement, case.nodes["22", "ux"])
        yield within(0.1, f"{name} axial force", force, case.frames["1", "i", "P"])
        yield within(0.1, f"{name} moment", moment, case.frames["1", "i", "M3"])


@problem("SAP2000 import: example 1-024", SOURCE)
def sap2000_file_1_024():
    """The frame with an eccentric mass is imported from its `.s2k` file, in kip and ft. Its case with the 10 %
    combination rule is omitted.
    """
    results = femrs.run(imported("sap_example_1-024.s2k"))
    for n, reference in enumerate([0.2271, 0.2156, 0.0733, 0.0720]):
        yield within(0.1, f"Period {n + 1}", reference, results.modes.period[n])
    for rule, reference in (("CQC", 0.02014), ("SRSS", 0.02012), ("ABS", 0.02050)):
        yield within(0.1, f"{rule} roof displacement", reference, results.responses[f"RS-{rule}"].nodes["29", "ux"])
