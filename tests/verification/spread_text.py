"""Format the random buildings for docs/verification.md, from the statistics that `spread` computed."""

from tests.verification.markdown import bullets, link, paragraph, table
from tests.verification.peer import walls
from tests.verification.peer.domain import PIECES
from tests.verification.peer.survey import FINE
from tests.verification.spread import LIMITS

FRAMES, WALLS = "Random frames against OpenSeesPy", "Random walls against OpenSeesPy"
STATISTICS = ["Median", "99th percentile", "Maximum"]
# The page's names for the features whose keys in spread.json are not the standard terms.
FEATURE_LABELS = {
    "releases": "end releases",
    "rigid floors": "rigid diaphragms",
    "turned members": "rotated member axes",
    "cracking": "stiffness modifiers",
    "rigid ends": "rigid end zones",
    "mass shifts": "accidental eccentricity",
    "leaning columns": "inclined columns",
    "missing mass": "missing-mass correction",
}


def _format_fraction(value):
    return "0" if value < 1e-14 else f"{value:.1e}"


def _format_percent(value):
    return f"{100 * value:.2g} %"


def summary(spread):
    lines = [
        (f"{link(FRAMES, 'Frames')}: {name}", group["buildings"], *map(_format_fraction, group["spread"]["any"]))
        for name, group in spread["frames"]["families"].items()
    ]
    lines += [
        (f"{link(WALLS, 'Walls')}: {name}", group["buildings"], *map(_format_percent, group["spread"]["any"]))
        for name, group in spread["walls"].items()
    ]
    return table(["Random buildings against OpenSeesPy", "Buildings", *STATISTICS], lines)


def _format_rejections(frames):
    if not frames["rejected"]:
        return f"Neither program rejected any of the {frames['seeds']} buildings, and all of them are included."
    lines = [
        f"Seed {seed}, by {program}: {reason}"
        for seed, reasons in frames["rejected"].items()
        for program, reason in reasons.items()
    ]
    return f"These {len(frames['refused'])} buildings were rejected and are not in the statistics:\n\n{bullets(lines)}"


def frames(statistics):
    families, over = statistics["families"], statistics["over the limit"]
    kinds = [kind for kind in families["First order"]["spread"] if kind != "any"]
    features = [f"{FEATURE_LABELS.get(name, name)} ({count})" for name, count in statistics["features"].items()]
    limits = ", ".join(f"{limit:.0e} ({name})" for name, limit in LIMITS.items())
    return [
        f"## {FRAMES}",
        paragraph(
            f"""The models are irregular buildings of 2 to 4 storeys, generated from seeds 0 to
            {statistics["seeds"] - 1} by `tests/verification/peer/mixed.py`. Each has 3 to 12 modes, three load cases
            and five response spectrum cases that cover every directional combination rule.
            OpenSeesPy computes the static cases and the modes in
            kN and m, and `tests/verification/peer` combines them without using any code from femrs. femrs receives
            each model in one of 35 systems of units. OpenSeesPy has no linear P-delta of the kinds that femrs uses, so
            they are modelled in it as springs. For P-delta, the comparison therefore checks femrs against its own
            [theory](theory.md#p-delta)."""
        ),
        _format_rejections(statistics),
        paragraph(f"The number of buildings with each feature is as follows: {', '.join(features)}."),
        "### Differences by quantity",
        paragraph(
            f"""For each building and each kind of quantity, the maximum difference is taken as a fraction of the
            largest value of that kind in the same case. The difference in a period or a mass is relative to its own
            value, and that in a mass participation ratio is relative to 1. The difference in a critical angle is
            measured by the resulting change in the peak. Each cell gives the median, the 99th percentile and the
            maximum over the buildings, and shows 0 for a value below 1e-14. The command fails if a difference exceeds
            these limits: {limits}. {f"**Seeds {over} exceed their limit.**" if over else ""}"""
        ),
        table(
            ["Quantity", *families],
            [
                (
                    kind.capitalize(),
                    *(" / ".join(map(_format_fraction, group["spread"][kind])) for group in families.values()),
                )
                for kind in kinds
            ],
        ),
        "### Outliers",
        paragraph(
            f"""Only P-delta by loads differs by more than round-off. In those models femrs uses one element per member,
            and OpenSeesPy uses {PIECES}. The table lists the {len(statistics["traced"])} largest differences.
            **They are caused by an approximation in femrs**,
            which uses the mean axial force of each member and does not amplify
            the fixed-end moments of loads along the member. Refining only the OpenSeesPy model does not reduce the
            differences. They decrease when the members are also divided in femrs, and when the same loads are applied
            at the nodes."""
        ),
        table(
            [
                "Seed",
                "Quantity",
                "Difference",
                f"OpenSeesPy with {FINE} elements",
                f"Both with {FINE}",
                "Loads at nodes",
            ],
            [
                (row["seed"], f"`{row['where']}`", *map(_format_fraction, row["differences"]))
                for row in statistics["traced"]
            ],
        ),
    ]


def wall_buildings(statistics):
    return [
        f"## {WALLS}",
        paragraph(
            f"""The models are randomly generated buildings of 3 to 5 storeys, with an open core and three columns. Both
            programs use the same mesh of {walls.SIZE} m. OpenSeesPy uses ASDShellQ4, which is a different element, so
            the two programs agree only as the mesh is refined. There are no beams, because OpenSeesPy would connect
            each to a wall at a single node. Each building has three modes and one static case, without P-delta, and
            differences are measured as for the frames. The last column shows the building that differs most, first on
            that mesh and then on a mesh of {walls.SIZE / 2} m."""
        ),
        table(
            ["Floors", "Quantity", "Median", "Maximum", "Effect of halving the mesh size"],
            [
                (
                    name,
                    kind,
                    *map(_format_percent, group["spread"][kind][::2]),
                    f"{' to '.join(map(_format_percent, halved))} (seed {group['worst seed']})",
                )
                for name, group in statistics.items()
                for kind, halved in zip(walls.KINDS, group["worst halved"], strict=True)
            ],
        ),
    ]
