"""The poses of one drag: a point on a bone follows the pointer, step by step."""

from dataclasses import replace

import numpy as np

from ...body.roles import part_of
from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from ..pose_solve.poser import Poser
from ..pose_solve.results import TURN_WEIGHT, Miss, Solved
from .mirror import Mirror
from .reach import PullOptions
from .swivel import Swivel

NEAR_HOME = 0.02  # limb lengths from the start, within which a step returns all the way
GLIDE_STEP = 0.1  # limb lengths, or half as many radians
MOST_GLIDE_STEPS = 20


class Pull:
    def __init__(
        self,
        poser: Poser,
        bone: int,
        grab: np.ndarray,
        options: PullOptions,
        only_turns: bool = False,
    ) -> None:
        """grab: the point that is pulled, in the bone's own space.

        only_turns: as by a ring. Only a limb's end, or the hips, then keeps its place.
        """
        self.poser, self.bone, self.options = poser, bone, options
        self.character = poser.character
        chains, body = self.character.chains, self.character.body
        self._carries_body = chains.carries_body(bone)
        # The hips are carried, not tipped, wherever they are held. Only posture leans them.
        self.offset = grab * (options.is_natural(self.character) or not self._carries_body)
        part = part_of(body.role(bone) or "") if body else ""
        self._keeps_place = not only_turns or self._carries_body or part in ("hand", "foot")
        if only_turns and options.chain == "AUTO":
            self.options = replace(options, chain="LIMB")
        self.mirror: Mirror | None = None
        pose = poser.pose
        if options.twin is not None and not poser.is_pinned(options.twin):
            self.mirror = Mirror.between(self.character, poser.world, bone, options.twin)
            pose = pose if options.relative_mirror else self.mirror.posed(pose)
        self.swivels: list[Swivel] = []
        if "use_swivel" in options.posture_for(self.character) and not only_turns:
            self._find_swivels(forward(self.character.skeleton, pose))
        ends = [each.end for each in self.swivels if not poser.is_pinned(each.end.bone)]
        self.posing = options.begin(Poser(self.character, pose, poser.locks + ends, poser.resting))
        self.posing.example = poser.pose  # so that what the mirror turned counts as moved
        self.start = self.world()
        self.place = self.origin = self.start.point(bone, self.offset)[0]
        self.start_rotation = self.start.rotation(bone)[0]
        self.rotation = self.start_rotation if only_turns else None  # None until it is turned
        self._choose_chain()

    def _find_swivels(self, world: World) -> None:
        grabs = [(self.bone, self.offset)]
        if self.mirror:
            grabs.append((self.mirror.twins[self.bone], self.mirror.offset(self.bone, self.offset)))
        for bone, offset in grabs:
            swivel = Swivel.at(self.character, world, bone, world.point(bone, offset)[0])
            if swivel is None:
                break
            self.swivels.append(swivel)

    def world(self) -> World:
        return forward(self.character.skeleton, self.posing.pose)

    def goals(self) -> list[Goal]:
        shift = self.place - self.origin
        if self.swivels:
            shifts = [shift, self.mirror.reflection @ shift] if self.mirror else [shift]
            return [each.goal(own) for each, own in zip(self.swivels, shifts, strict=False)]
        goals: list[Goal] = (
            [Position(self.bone, self.place, self.offset)] if self._keeps_place else []
        )
        if self.rotation is not None:
            goals.append(Orientation(self.bone, self.rotation, weight=TURN_WEIGHT))
        if self.mirror:
            goals += [self.mirror.goal(goal, self.start) for goal in goals]
        return goals

    def move(self, shift: np.ndarray, turn: np.ndarray | None = None) -> None:
        """`follow` a move and a (3, 3) turn, both in world space and from where the drag began."""
        self.follow(self.origin + shift, None if turn is None else turn @ self.start_rotation)

    def glide(self, shift: np.ndarray, turn: np.ndarray | None = None) -> None:
        """`move` a long way, as a pointer would in a straight line."""
        arc = rot.to_vector(rot.IDENTITY if turn is None else turn)
        size = max(rot.norm(shift) / self.character.length, rot.norm(arc) / 2)
        steps = np.clip(np.ceil(size / GLIDE_STEP), 1, MOST_GLIDE_STEPS)
        for part in np.arange(1, steps + 1) / steps:
            self.move(shift * part, None if turn is None else rot.from_vector(arc * part))
        self.settle()

    def follow(self, place: np.ndarray, rotation: np.ndarray | None = None) -> None:
        """Take one step towards a place, and a world rotation if given."""
        rotation = self.rotation if rotation is None else rotation
        was = self.start_rotation if self.rotation is None else self.rotation
        moved = self._distance(self.place - place, was - (was if rotation is None else rotation))
        from_home = self._distance(self.origin - self.place, self.start_rotation - was)
        begins_to_turn = self.rotation is None and rotation is not None
        self.place, self.rotation = place, rotation
        if begins_to_turn:
            self._choose_chain()
        # At this rate, a pointer that goes straight back takes the pose all the way back too.
        homing = min(1.0, moved / max(from_home, NEAR_HOME))
        self.posing.follow(self.goals(), self.chain, self.options.solver, homing)

    def lengthen(self, steps: int) -> None:
        """Add joints to the chain, or take some off. One more than all of them is the body."""
        bases = self.character.chains.bases(self.bone)
        used = max((i for i, bone in enumerate(bases) if bone in self.chain.bones), default=0)
        whole = self.options.chain == "BODY" or (self.options.chain == "AUTO" and self.chain.slides)
        wanted = max((len(bases) if whole else used) + steps, 0)
        kind = "BODY" if wanted >= len(bases) else "BASE"
        self.options = replace(self.options, chain=kind, base=bases[min(wanted, len(bases) - 1)])
        self._choose_chain()
        self.settle()

    def settle(self) -> None:
        """Let the solver finish what the quick steps left over."""
        self.posing.follow(self.goals(), self.chain, self.options.solver, finish=True)

    def miss(self, world: World) -> Miss:
        return Miss.of(self.goals(), world, self.character.length)

    def result(self) -> Solved:
        """A swivel goes as far as it can, and has no goal to miss."""
        return self.posing.result([] if self.swivels else self.goals())

    def _choose_chain(self) -> None:
        if self.swivels:
            self.chain = self.swivels[0].chain | self.swivels[-1].chain
            return
        turns_itself = self.rotation is not None or (self.offset.any() and not self._carries_body)
        kind, base = self.options.chain, self.options.base
        self.chain = self.poser.chain_for(self.bone, kind, base, turns_itself)
        if self.mirror:
            twins = self.mirror.twins
            base = None if base is None else twins.get(base, base)
            self.chain |= self.poser.chain_for(twins[self.bone], kind, base, turns_itself)

    def _distance(self, shift: np.ndarray, rotation_difference: np.ndarray) -> float:
        angle = np.linalg.norm(rotation_difference) * np.sqrt(TURN_WEIGHT / 2)
        return float(np.hypot(rot.norm(shift) / self.character.length, angle))
