"""Put the frames that look wrong into an animator's words, with a remedy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...body.roles import label_of
from .. import signals
from .options import RetargetOptions
from .report import Fault, RetargetReport

# The kinds of fault, as each reads after the name of a part.
SLIDES, FLOATS, UNDER, INSIDE = "slides", "floats", "under the floor", "inside the body"
APART, OFF_THE_BODY, OFF_THE_FLOOR = "apart", "off the body", "off the floor"
# A fault that lasts less than this, and fills less than this share of the clip, passes unseen.
# One that is twice what starts to show is seen in half the time.
LASTING, COMMON = 0.5, 0.04  # seconds; share
MOST_FAULTS = 8


@dataclass(frozen=True, eq=False)
class FaultLister:
    report: RetargetReport
    frames: np.ndarray  # those that were looked at
    interval: float  # seconds from one to the next
    sampled: bool  # they are short bursts, spread over the clip
    options: RetargetOptions
    limited: bool  # the target has IK limits of its own
    text: Callable[[float], str]  # writes a length for the user

    def add(self, kind: str, amounts: dict[str, np.ndarray], least: float) -> None:
        """amounts: by part, (frames,) lengths; zero where nothing shows. least: what starts to."""
        if not any(each.any() for each in amounts.values()):
            return
        table, parts = np.array(list(amounts.values())), list(amounts)
        wrong = table.any(axis=0)
        spells = signals.spans(signals.without_gaps(wrong, 3))
        faults, lasts = [], 0.0
        for start, stop in spells:
            own = table[:, start:stop]
            part, row = np.unravel_index(own.argmax(), own.shape)
            label = f"{label_of(parts[part]).capitalize()} {kind}"
            amount = float(own[part].sum() if kind == SLIDES else own.max())
            first, last, worst = (int(self.frames[at]) for at in (start, stop - 1, start + row))
            faults.append(Fault(label, first, last, worst, amount))
            gravity = max(own.max(axis=0).mean() / least, 1)
            lasts = max(lasts, gravity * (stop - start - 1) * self.interval)
        self.report.faults += faults
        is_common = wrong.mean() >= COMMON and wrong.sum() >= (4 if self.sampled else 2)
        if lasts >= LASTING or is_common:
            fault = max(faults, key=lambda each: each.amount)
            where = signals.frame_list(self.frames, signals.span_mask(spells, len(self.frames)))
            size, remedy = self.text(fault.amount), self._remedy(kind)
            # Only beside the source can one see that a hand was meant to lie on the body.
            messages = self.report.notes if kind == OFF_THE_BODY else self.report.warnings
            messages.append(f"{fault.label}, by up to {size}, on {where}. {remedy}")

    def keep_the_worst(self) -> None:
        """In the order of their frames. What is only a note gives way to what may be a warning."""
        ranked = sorted(self.report.faults, key=lambda f: (OFF_THE_BODY in f.label, -f.amount))
        self.report.faults = sorted(ranked[:MOST_FAULTS], key=lambda fault: fault.frame_start)

    def _remedy(self, kind: str) -> str:
        options = self.options
        switches = {
            "Plant Feet": options.use_contacts or kind not in (SLIDES, FLOATS, UNDER),
            "Keep Touch": options.use_touch or kind in (SLIDES, FLOATS),
        }
        if off := [label for label, is_on in switches.items() if not is_on]:
            return f"Turn on {' and '.join(off)}"
        if kind == SLIDES and self.report.source_slide > self.report.slide / 2:
            return "The source's feet slide too. Check the Capture Rate"
        if options.body_part not in ("WHOLE", "MOVING"):
            return "The part was fitted to the source's pose, not to the action under it"
        if options.hand_paths or options.foot_paths:
            return "The paths may lead there. Lower Hands and Feet"
        if self.limited:
            return "The bones' IK limits may allow no better"
        if options.hips_freedom < 1:
            return "Raise Hips Give"
        return "This is the nearest smooth pose that was found for this build"
