"""Tell an exception that a replay skips from one that a signal handler has raised, quickly.

`is_interrupt` reads the arguments of every frame, which takes longer than most updates. A history
raises the same few exceptions again and again, and so each route that they take is examined once.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final, final

from retroactivity.runtime.signals import raise_if_interrupt

MOST_ROUTES: Final = 1024  # a recursive update can raise by way of any number of them


@final
class Routes:
    """The routes of the exceptions that updates have raised themselves.

    A route is the instruction that each frame was at, and the code of the innermost frame. A
    handler would add a frame of its own, so its exception cannot come by a known route. Clean-up
    code may raise in an interrupt's place, so the classes of the contexts are part of a route too.
    """

    def __init__(self) -> None:
        self._known: set[tuple[Any, ...]] = set()

    def raise_if_interrupt(self, error: Any) -> None:
        """Raise the interrupt that `error` is or hides, if any."""
        entry = error.__traceback__
        if entry is None:
            return
        steps = []
        while (inner := entry.tb_next) is not None:
            steps.append(entry.tb_lasti)
            entry = inner
        steps.append(entry.tb_frame.f_code)  # not its id, since mypyc may make an equal one anew
        context = error.__context__
        while context is not None and len(steps) < MOST_ROUTES:  # contexts can be set in a circle
            steps.append(type(context))
            context = context.__context__
        route = tuple(steps)
        if route not in self._known:
            raise_if_interrupt(error)
            if len(self._known) < MOST_ROUTES:
                self._known.add(route)
