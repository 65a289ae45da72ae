"""The random buildings' part of docs/verification.md, from what `spread` measured."""

from tests.verification.markdown import bullets, link, paragraph, table
from tests.verification.peer import walls
from tests.verification.peer.domain import PIECES
from tests.verification.peer.survey import FINE
from tests.verification.spread import LIMITS

FRAMES, WALLS = "Random frames against OpenSeesPy", "Random walls against OpenSeesPy"
STATISTICS = ["Median", "99th percentile", "Worst"]


def _small(value):
    return "0" if value < 1e-14 else f"{value:.1e}"


def _percent(value):
    return f"{100 * value:.2g} %"


def summary(spread):
    lines = [
        (f"{link(FRAMES, 'Frames')}: {name}", one["buildings"], *map(_small, one["spread"]["any"]))
        for name, one in spread["frames"]["families"].items()
    ]
    lines += [
        (f"{link(WALLS, 'Walls')}: {name}", one["buildings"], *map(_percent, one["spread"]["any"]))
        for name, one in spread["walls"].items()
    ]
    return table(["Random buildings against OpenSeesPy", "Buildings", *STATISTICS], lines)


def _refusals(frames):
    if not frames["refused"]:
        return f"Neither program refused any of the {frames['seeds']}, and all of them are counted."
    each = [f"Seed {seed}, by {who}: {why}" for seed, by in frames["refused"].items() for who, why in by.items()]
    return f"These {len(frames['refused'])} were refused, and are not in the spread:\n\n{bullets(each)}"


def frames(found):
    families, over = found["families"], found["over the limit"]
    kinds = [kind for kind in families["First order"]["spread"] if kind != "any"]
    features = [f"{name} {count}" for name, count in found["features"].items()]
    limits = ", ".join(f"{limit:.0e} ({name})" for name, limit in LIMITS.items())
    return [
        f"## {FRAMES}",
        paragraph(
            f"""Seeds 0 to {found["seeds"] - 1} of `tests/verification/peer/mixed.py`: irregular buildings of 2 to 4
            storeys, each
            with 3 to 12 modes, three load cases and five responses that cover every directional rule. OpenSeesPy gives
            the static cases and the modes in kN and m, and `tests/verification/peer` combines them with no code from
            femrs. femrs
            gets each model in one of 35 systems of units. OpenSeesPy has no linear P-delta of these kinds, so it is
            given them as springs: there the comparison checks femrs against its [theory](theory.md#p-delta)."""
        ),
        _refusals(found),
        paragraph(f"Buildings with each feature: {', '.join(features)}."),
        "### Spread by quantity",
        paragraph(
            f"""Each building gives its worst difference in each kind of quantity, as a share of the largest value of
            that kind in its case. A period or a mass is measured against itself, a mass ratio against 1, and a
            critical angle by the change in its peak. A cell is the median, the 99th percentile and the worst over the
            buildings, with 0 for under 1e-14. The command fails above {limits}.
            {f"**Seeds {over} are above that.**" if over else ""}"""
        ),
        table(
            ["Quantity", *families],
            [
                (kind.capitalize(), *(" / ".join(map(_small, one["spread"][kind])) for one in families.values()))
                for kind in kinds
            ],
        ),
        "### Outliers",
        paragraph(
            f"""Only P-delta by loads differs by more than round-off. femrs has one element to a member there, and
            OpenSeesPy has {PIECES}. These are the {len(found["traced"])} largest differences, and **they are
            femrs's own approximation**: it takes each member's mean axial force, and does not amplify the fixed-end
            moments of loads along it. Refining OpenSeesPy alone leaves them. They fall when femrs's members are divided
            too, and when the same loads are put at the nodes."""
        ),
        table(
            ["Seed", "Where", "Difference", f"OpenSeesPy in {FINE} pieces", f"Both in {FINE}", "Loads at nodes"],
            [(one["seed"], f"`{one['where']}`", *map(_small, one["differences"])) for one in found["traced"]],
        ),
    ]


def wall_buildings(found):
    return [
        f"## {WALLS}",
        paragraph(
            f"""Seeded buildings of 3 to 5 storeys, with an open core and three columns, on one mesh of {walls.SIZE} m
            in both programs. OpenSeesPy uses ASDShellQ4, a different element, so the two agree only as the mesh is
            refined. There are no beams, as OpenSeesPy would join them to walls at one node. They have three modes and
            one static case, in first order, and are measured as the frames are. The last column is the building that
            differs most, on that mesh and then on one of {walls.SIZE / 2} m."""
        ),
        table(
            ["Floors", "Quantity", "Median", "Worst", "Halving the mesh"],
            [
                (
                    name,
                    kind,
                    *map(_percent, one["spread"][kind][::2]),
                    f"{' to '.join(map(_percent, halved))} (seed {one['worst seed']})",
                )
                for name, one in found.items()
                for kind, halved in zip(walls.KINDS, one["worst halved"], strict=True)
            ],
        ),
    ]
