"""Commands by name, and the checks that need all of them: missing calls, loops and size."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...solvers.errors import LimbwiseError
from .command import MAX_NESTING, MAX_SOLVES, MAX_STEPS, USER_CATEGORY, Command, Step, name_key
from .documents import suggestion


class Extent(NamedTuple):
    """What a command comes to, with everything that it runs."""

    steps: int = 0
    solves: int = 0
    nesting: int = 0
    needs_target: bool = False


@dataclass(frozen=True)
class FileFault:
    source: str
    message: str


class Library:
    """A user's command hides a built-in of its name, which an upgrade may have brought.

    Built-ins run only each other, so nothing that the user saves can change them.
    """

    def __init__(self, commands: Iterable[Command], problems: Iterable[FileFault] = ()) -> None:
        self.problems = list(problems)
        self._built_in: dict[str, Command] = {}
        self.own: dict[str, Command] = {}  # the user's, faulty ones too, by `name_key`
        self._extents: dict[int, Extent] = {}
        self._faults: dict[int, str] = {}
        for command in commands:
            shelf = self._built_in if command.built_in else self.own
            first = shelf.setdefault(name_key(command.name), command)
            if first is not command:
                message = f"the name '{command.name}' is taken by '{first.source}'. Rename one"
                self.problems.append(FileFault(command.source, f"'{command.source}': {message}"))
        for command in (*self._built_in.values(), *self.own.values()):
            try:
                self._measure(command, [])
            except LimbwiseError as error:
                self._faults[id(command)] = str(error)
                self.problems.append(FileFault(command.source, str(error)))

    def commands(self) -> list[Command]:
        """By category, the user's own first, then by name."""
        return sorted(
            (self._built_in | self.own).values(),
            key=lambda c: (c.category != USER_CATEGORY, name_key(c.category), name_key(c.name)),
        )

    def get(self, name: str, caller: Command | None = None) -> Command | None:
        own = None if caller and caller.built_in else self.own.get(name_key(name))
        return own or self._built_in.get(name_key(name))

    def find(self, name: str, caller: Command | None = None) -> Command:
        """The command, whether or not it can run."""
        command = self.get(name, caller)
        if command is None:
            # Its file may be one that could not be read.
            for problem in self.problems:
                if name_key(problem.source) == name_key(f"{name}.json"):
                    raise LimbwiseError(problem.message)
            names = [command.name for command in self.commands()]
            raise LimbwiseError(f"There is no command named '{name}'. {suggestion(name, names)}")
        return command

    def fault(self, command: Command) -> str:
        """Why one of this library's commands cannot run, if it cannot."""
        return self._faults.get(id(command), "")

    def extent(self, command: Command) -> Extent:
        if self.fault(command):
            raise LimbwiseError(self.fault(command))
        return self._extents[id(command)]

    def changed(self, added: Iterable[Command], removed: Iterable[Command] = ()) -> "Library":
        """The library as it would be with these of the user's commands added and removed."""
        gone = {name_key(command.name) for command in removed}
        kept = [command for key, command in self.own.items() if key not in gone]
        return Library([*self._built_in.values(), *kept, *added])

    def callers(self, command: Command) -> list[Command]:
        key = name_key(command.name)
        return [
            c for c in self.own.values() if c is not command and key in map(name_key, c.called())
        ]

    def dependencies(self, command: Command) -> list[Command]:
        """The user's commands that this one runs, however indirectly."""
        found = [command]
        for caller in found:
            for name in caller.called():
                called = self.get(name, caller)
                if called and not called.built_in and called not in found:
                    found.append(called)
        return found[1:]

    def free_name(self, name: str, taken: Iterable[str] = ()) -> str:
        """The name, numbered if it is in use."""
        used, free, number = {*self._built_in, *self.own, *map(name_key, taken)}, name, 1
        while name_key(free) in used:
            number += 1
            free = f"{name[:90]} {number}"
        return free

    def newcomers(self, commands: list[Command]) -> list[tuple[str, Command]]:
        """Commands from elsewhere as they would be stored here, each with the name that it had.

        One that is here already is passed over. Another of the same name gets a number.
        """
        new_names: dict[str, str] = {}
        # A command that runs a renamed one is no longer the same as its namesake, so look again.
        for _ in commands:
            for command in commands:
                key, here = name_key(command.name), self.get(command.name)
                if here and key not in new_names and here != calling(command, new_names):
                    taken = [*new_names.values(), *(other.name for other in commands)]
                    new_names[key] = self.free_name(command.name, taken)
        fresh = [c for c in commands if name_key(c.name) in new_names or not self.get(c.name)]
        return [
            (c.name, replace(calling(c, new_names), name=new_names.get(name_key(c.name), c.name)))
            for c in fresh
        ]

    def _measure(self, command: Command, running: list[Command]) -> Extent:
        """Counted once for each command, so that runaway nesting is refused without being run."""
        if id(command) in self._extents:
            return self._extents[id(command)]
        steps = solves = nesting = 0
        needs_target = False
        for index, step in enumerate(command.steps):
            inner = Extent(0, _solves(step), 0, step["do"] == "aim" or step.get("at") == "target")
            if step["do"] == "run":
                inner = self._measure_call(command, index, [*running, command])
            times = 2 if step.get("both_sides") else 1
            steps, solves = steps + times * (1 + inner.steps), solves + times * inner.solves
            nesting, needs_target = max(nesting, inner.nesting), needs_target or inner.needs_target
            for count, most, what in (
                (steps, MAX_STEPS, "steps"),
                (solves, MAX_SOLVES, "steps that place the body or a limb"),
                (nesting, MAX_NESTING, "commands within commands"),
            ):
                if count > most:
                    raise _over_limit(command, index, most, what)
        self._extents[id(command)] = Extent(steps, solves, nesting, needs_target)
        return self._extents[id(command)]

    def _measure_call(self, command: Command, index: int, running: list[Command]) -> Extent:
        step, place = command.steps[index], command.where(index)
        called = self.get(step["command"], command)
        if called is None:
            raise LimbwiseError(
                f"{place}: there is no command named '{step['command']}'. "
                "Import it, or remove the step"
            )
        if any(called is other for other in running):
            loop = " > ".join(other.name for other in (*running, called))
            raise LimbwiseError(f"{place}: '{called.name}' runs itself ({loop}). Remove the step")
        if len(running) > MAX_NESTING:
            raise _over_limit(command, index, MAX_NESTING, "commands within commands")
        known = [parameter.name for parameter in called.parameters]
        for name in step.get("parameters", ()):
            if name not in known:
                raise LimbwiseError(
                    f"{place}: '{called.name}' has no parameter '{name}'. {suggestion(name, known)}"
                )
        try:
            inner = self._measure(called, running)
        except LimbwiseError as error:
            if len(running) > 1:
                raise
            raise LimbwiseError(f"{place}: '{called.name}' cannot run. {error}") from None
        return inner._replace(nesting=inner.nesting + 1)


def calling(command: Command, new_names: dict[str, str]) -> Command:
    """The command with its calls renamed, given new names by the old ones' `name_key`."""
    steps = [
        step | {"command": new_names.get(name_key(step["command"]), step["command"])}
        if step["do"] == "run"
        else step
        for step in command.steps
    ]
    return replace(command, steps=tuple(steps))


def _solves(step: Step) -> int:
    moves_body = step["do"] == "translate" and "bone" not in step
    return int(step["do"] in ("position", "aim") or moves_body or "hold" in step or "clear" in step)


def _over_limit(command: Command, index: int, most: int, what: str) -> LimbwiseError:
    return LimbwiseError(f"{command.where(index)}: over the limit of {most} {what}. Simplify it")
