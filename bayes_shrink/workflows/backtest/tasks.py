"""Get the outcome of each window: from the folder, or by running it on any executor."""

from collections.abc import Generator, Mapping
from concurrent.futures import Executor, Future
from contextlib import closing
from queue import SimpleQueue

from bayes_shrink._warn import warn
from bayes_shrink.engine.chains import next_finished
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.workflows.backtest.store import Store
from bayes_shrink.workflows.backtest.window import Outcome, Window

Place = tuple[str, int]
"""A window's key: its model's name, and the position of the first row that it forecasts."""


def fill(
    outcomes: dict[Place, Outcome],
    windows: Mapping[Place, Window],
    store: Store | None,
    executor: Executor | None,
    progressbar: bool,
) -> None:
    """Add to ``outcomes`` as windows finish, so that an interruption loses none."""
    with ChainProgress(1, len(windows), enabled=progressbar, label="Windows") as progress:
        for place, window in windows.items():
            if store and (saved := store.load(window)):
                outcomes[place] = saved
                progress.update(0, len(outcomes), "reading")
        waiting = {place: window for place, window in windows.items() if place not in outcomes}
        with closing(_run(waiting, executor)) as finished:
            for place, outcome in finished:
                if store:
                    store.save(windows[place], outcome)
                outcomes[place] = outcome
                progress.update(0, len(outcomes), "fitting")
        progress.update(0, len(outcomes), "done")


def _run(
    windows: Mapping[Place, Window], executor: Executor | None
) -> Generator[tuple[Place, Outcome], None, None]:
    """Run windows and yield outcomes as they finish. An exception cancels those not yet started."""
    if executor is None:
        yield from ((place, window.run()) for place, window in windows.items())
        return
    finished: SimpleQueue[Future] = SimpleQueue()
    running: dict[Future, Place] = {}
    try:
        for place, window in windows.items():
            future = executor.submit(Window.run, window)
            running[future] = place
            future.add_done_callback(finished.put)
        while running:
            future = next_finished(finished)
            yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def pass_on_warnings(windows: Mapping[Place, Window], outcomes: Mapping[Place, Outcome]) -> None:
    """Report the warnings of all windows' fits as one warning."""
    if warned := [place for place in windows if place in outcomes and outcomes[place].warnings]:
        last = windows[warned[-1]]
        warn(
            f"{len(warned)} of {len(outcomes)} fits gave warnings. For {last.name!r} up to "
            f"{last.origin}: {' '.join(outcomes[warned[-1]].warnings)}"
        )
