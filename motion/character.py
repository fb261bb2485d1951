"""An armature as the features see it, with nothing of Blender in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..body.anatomy import Body
from ..body.chains import Chains
from ..body.surface import Surface
from ..solvers.limits import Limits
from ..solvers.skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Character:
    skeleton: Skeleton
    body: Body | None
    length: float  # of a limb, in world units
    limits: Limits
    read_surface: Callable[[Body], Surface] = Surface
    length_text: Callable[[float], str] = "{:.3g}".format  # a length, as a message shows it
    shown_name: Callable[[int], str] | None = None  # a bone's, if that is not the skeleton's

    @cached_property
    def chains(self) -> Chains:
        return Chains(self.skeleton, self.body, self.limits)

    @cached_property
    def surface(self) -> Surface:
        assert self.body
        return self.read_surface(self.body)

    @property
    def humanoid(self) -> Body | None:
        """The body, if it is a person's."""
        return self.body if self.body and self.body.humanoid else None

    def key_pose_bones(self) -> tuple[list[int], list[int]]:
        """The bones whose rotations, and whose locations, make up a whole key pose."""
        skeleton, body = self.skeleton, self.body
        turned, slid = list(range(len(skeleton))), skeleton.levels[0].tolist()
        if body and body.humanoid:
            turned = [body.bone(role) for role in body.map.bones if role != "root"]
        return turned, [skeleton.mover(body.bone("hips"))] if body else slid

    def name(self, bone: int) -> str:
        """What the animator knows a bone as."""
        return self.shown_name(bone) if self.shown_name else self.skeleton.names[bone]
