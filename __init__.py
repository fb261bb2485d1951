"""Limbwise: posing, pose commands and retargeting by inverse kinematics."""


def register() -> None:
    from . import registry

    registry.register()


def unregister() -> None:
    from . import registry

    registry.unregister()
