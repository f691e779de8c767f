"""To be removed: `bind` warns of the options that a verb has no use for."""


def warn_of_idle_options(*_: object, **__: object) -> None:
    return None
