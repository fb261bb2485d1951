"""Everything that a retarget reads from Blender."""

from dataclasses import dataclass, field

import numpy as np

from ...body.anatomy import Body
from ...body.skin import Skin
from ..ground import Ground
from ..whole_body.freedoms import OwnLimits
from .options import RetargetOptions
from .source import SourceClip


@dataclass(eq=False)
class RetargetJob:
    clip: SourceClip
    target: Body
    placement: np.ndarray  # (4, 4): where the target stands
    options: RetargetOptions
    exact: bool  # the two have the same build, so every joint is copied as it is
    namesakes: dict[str, str]  # target bone: source bone
    skin: Skin = field(default_factory=Skin.none)  # the target's
    source_skin: Skin = field(default_factory=Skin.none)
    limits: OwnLimits = field(default_factory=dict)  # the target's
    ground: Ground | None = None  # a mesh to perform on, in place of the source's own ground
    is_own: bool = False  # the target is the source itself, whose motion is only cleaned up
