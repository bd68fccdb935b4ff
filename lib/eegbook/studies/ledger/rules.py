"""What a claim is, and how its status follows from the numbers beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"
HOLDS, UNSUPPORTED = "holds on stand-in data", "not supported on stand-in data"
INCONCLUSIVE, NOT_TESTED = "inconclusive", "not tested"
ADDS_UP, MISCOUNTED = "arithmetic holds", "arithmetic does not hold"
CONTRADICTED = "at odds with its own figures"
NEEDS_DATA, NEEDS_DOWNLOAD = "needs licensed data", "needs a download"
STATUSES = (
    *(REPRODUCED, HOLDS, ADDS_UP, INCONCLUSIVE, NOT_TESTED, NEEDS_DATA, NEEDS_DOWNLOAD),
    *(UNSUPPORTED, NOT_REPRODUCED, MISCOUNTED, CONTRADICTED),
)
#: A table is reproduced if this share of its cells agree, and judged if this share can be.
AGREEING, JUDGED = 0.8, 0.5
STALLED = "A model behind it shows no sign of having learned its training data."
Verdict = tuple[str, str]  # a status, and why


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number and half the width of its 95% interval.

    A score also has its ``cells``, with ``value``, ``low``, ``high``, ``baseline`` and ``stalled``.
    """

    value: float
    margin: float = 0.0
    stalled: bool = False
    cells: pd.DataFrame | None = None


@dataclass(frozen=True)
class Findings:
    """Ours under the paper's protocol, on unseen trials or people, and with shuffled labels.

    ``obstacle`` says why they cannot test the claim. ``learnable`` is whether some method finds the
    label in the test that a stand-in is judged by. ``published`` replaces the claim's, where only
    some of its cases were run, and ``remark`` says so.
    """

    protocol: Estimate | None = None
    held_out: Estimate | None = None
    control: Estimate | None = None
    learnable: bool = True
    obstacle: str = ""
    published: float | None = None
    remark: str = ""


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement of a paper, and where we test it.

    Attributes
    ----------
    kind
        ``score``, for a number or a table; ``gain`` or ``tie``, for a difference; ``arithmetic`` or
        ``reading``, for what follows from the paper's own figures.
    published, spread
        The paper's figure, and half the width of its own interval where it gives a spread.
    chapter, table, also, instalment
        The table that ``find`` is given, with that of another chapter below it; and in the record
        on open data, the instalments that count.
    call
        Experiments of the chapter, and last the function that makes that table of their results.
    find
        Takes that table, and whether it comes from the paper's data.
    own, waiting
        The names of the paper's data, and the status of a score while those are missing.
    slack
        What a score may miss by, for the choices that papers leave open. It is also the largest
        difference that is a tie, and the effect looked for where a paper gives no size.
    unseen
        ``always`` for a claim about new recordings, which only held-out data can bear out;
        ``stand-in`` where the protocol shares recordings, and so tells nothing on other data.
    portable
        False for a difference that only the paper's data can show.
    departure
        How our protocol differs so much that a miss would not count against the paper.
    remark
        A sentence that goes with any status.
    """

    text: str
    kind: str
    published: float | pd.Series
    chapter: str
    table: str | None
    find: Callable[[pd.DataFrame, bool], Findings]
    own: tuple[str, ...] = ()
    spread: float | pd.Series = 0.0
    slack: float = 0.02
    unseen: str = ""
    portable: bool = True
    also: tuple[str, str] | None = None
    instalment: str = ""
    call: tuple[Any, ...] = ()
    waiting: str = NEEDS_DATA
    departure: str = ""
    remark: str = ""


def verdict(claim: Claim, found: Findings, on_own_data: bool) -> Verdict:
    """The status of a claim, and the reason in a sentence or two."""
    if claim.kind in ("arithmetic", "reading"):
        holds = bool(found.protocol and found.protocol.value)
        status, why = ADDS_UP if holds else MISCOUNTED, ""
        status = CONTRADICTED if claim.kind == "reading" and not holds else status
    elif not on_own_data and (claim.kind == "score" or not claim.portable):
        return claim.waiting, ""
    elif found.obstacle:
        status, why = NOT_TESTED, found.obstacle
    elif claim.kind == "score":
        status, why = _score(claim, found)
    else:
        status, why = _difference(claim, found, on_own_data)
    if status == NOT_REPRODUCED and claim.departure:
        status, why = INCONCLUSIVE, f"{why} {claim.departure}"
    return status, " ".join(filter(None, [why, found.remark, claim.remark]))


def _score(claim: Claim, found: Findings) -> Verdict:
    """A cell agrees if the gap between the two intervals is within the slack."""
    if found.protocol is None or found.protocol.cells is None:
        return claim.waiting, ""
    published, ours = pd.Series(claim.published), found.protocol.cells
    ours = ours.reindex(published.index).dropna(subset="value")
    trained = ours[ours["stalled"] == 0]
    if len(ours) < JUDGED * len(published):
        return NOT_TESTED, f"Only {len(ours)} of its {len(published)} cells were run."
    if len(trained) < JUDGED * len(published):
        return NOT_TESTED, STALLED
    reach = pd.Series(claim.spread, published.index)[trained.index] + claim.slack
    printed = published[trained.index]
    agrees = (trained["low"] - reach <= printed) & (printed <= trained["high"] + reach)
    blind = trained["baseline"].between(trained["low"], trained["high"])
    blind &= (printed - trained["baseline"]).abs() > reach
    if len(published) == 1:
        why = f"We get {found.protocol.value:.3f} ± {found.protocol.margin:.3f}."
        why += f" On shuffled labels we get {found.control.value:.3f}." if found.control else ""
    else:
        why = f"{agrees.sum()} of {len(trained)} cells agree."
        if n := len(published) - len(trained):
            why += f" Another {n} stalled or were not run."
    if agrees.mean() < AGREEING:
        return NOT_REPRODUCED, why
    return (REPRODUCED if (agrees & ~blind).mean() >= AGREEING else INCONCLUSIVE), why


def _difference(claim: Claim, found: Findings, on_own_data: bool) -> Verdict:
    unseen = claim.unseen == "always" or (claim.unseen == "stand-in" and not on_own_data)
    ours = found.held_out if unseen else found.protocol
    if ours is None or math.isnan(ours.value + ours.margin):
        return NOT_TESTED, "It was not run on unseen people." if unseen else "It was not run."
    if ours.stalled:
        return NOT_TESTED, STALLED
    if not (on_own_data or found.learnable):
        return NOT_TESTED, "No method that we ran finds this label in the stand-in."
    yes, no = (REPRODUCED, NOT_REPRODUCED) if on_own_data else (HOLDS, UNSUPPORTED)
    low, high = ours.value - ours.margin, ours.value + ours.margin
    published = pd.Series(claim.published if found.published is None else found.published).item()
    why = f"{'Held out, our' if unseen else 'Our'} difference is {ours.value:+z.3f}, between "
    why += f"{low:+z.3f} and {high:+z.3f}"
    why += "." if math.isnan(published) else f"; the paper's is {published:+z.3f}."
    if claim.kind == "tie":
        if max(-low, high) <= claim.slack:
            return yes, why
        return (no if low > claim.slack or high < -claim.slack else INCONCLUSIVE), why
    if low > 0:
        return yes, why
    least = claim.slack if math.isnan(published) else published - pd.Series(claim.spread).item()
    return (INCONCLUSIVE if high > 0 and high >= least else no), why
