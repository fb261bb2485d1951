"""The Source's frame rate as the sidebar shows it: a fact, or a guess that the user may correct."""

from typing import Any

import bpy

from . import sampling
from .versions import assigned_action


def _clip_name(source: bpy.types.Object) -> str:
    return (assigned_action(source) or source).name_full


def note_rate(settings: Any, source: bpy.types.Object, rate: float) -> bool:
    """Remember the rate that was found for a source, if it is a guess. Returns whether it is."""
    presumed, odds = sampling.presumed_rate(source)
    is_guess = odds < sampling.TRUSTED or abs(rate - presumed) > 1e-3
    settings.guessed_clip, settings.guessed_rate = _clip_name(source) if is_guess else "", rate
    return is_guess


def shown_rate(settings: Any) -> tuple[float, bool]:
    """The rate, or 0 if none has been looked for; and whether it is a guess."""
    if not settings.source:
        return 0.0, False
    if known := settings.capture_rate or sampling.recorded_rate(settings.source):
        return known, False
    is_guess = settings.guessed_clip == _clip_name(settings.source)
    return settings.guessed_rate * is_guess, is_guess


def correct_rate(settings: Any, rate: float) -> None:
    """A result that was made frame for frame from the clip plays at the new rate too."""
    if not (settings.source and rate > 0):
        return
    action, earlier, report = (
        assigned_action(settings.source),
        shown_rate(settings)[0],
        settings.report,
    )
    is_its_result = settings.guessed_clip == _clip_name(settings.source)
    if settings.capture_rate or not action or action.library:
        settings.capture_rate = rate
    else:
        action[sampling.RATE_PROPERTY] = rate
    result: Any = bpy.data.actions.get(report.action)
    if is_its_result and result and report.rate == report.capture_rate == earlier:
        result[sampling.RATE_PROPERTY] = report.rate = report.capture_rate = rate
