"""Get the outcome of each window: from the folder, or by running it on any executor."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing, nullcontext, suppress
from queue import SimpleQueue

from bayes_shrink._warn import warn
from bayes_shrink.data.options import listing
from bayes_shrink.engine.chains import next_finished
from bayes_shrink.engine.interrupts import hold_interrupts
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.workflows.backtest.store import Store
from bayes_shrink.workflows.backtest.window import Outcome, Window

Place = tuple[str, int]
"""A window's key: its model's name, and the position of the first row that it forecasts."""


def build_one(windows: Mapping[Place, Window], name: str) -> tuple[Place, Window]:
    """A window with its model built: the model's first or, if that fails, its last."""
    first, last = _ends(windows, name)
    try:
        return first, windows[first].with_model()
    except Exception:
        with suppress(Exception):
            return last, windows[last].with_model()
        raise


def _ends(windows: Mapping[Place, Window], name: str) -> tuple[Place, Place]:
    own = [place for place in windows if place[0] == name]
    return min(own), max(own)


def complete(
    windows: Mapping[Place, Window],
    store: Store | None,
    executor: Executor | None,
    progressbar: bool,
) -> dict[Place, Outcome]:
    """The outcomes at the origins that every model finished. A warning names what is left out."""
    outcomes: dict[Place, Outcome] = {}
    failures: dict[Place, Exception] = {}
    interrupt = None
    try:
        # If the caller has set a limit, threadpoolctl lets no worker thread change it.
        with single_threaded_blas() if executor else nullcontext():
            _fill(outcomes, failures, windows, store, executor, progressbar)
    except KeyboardInterrupt as error:
        interrupt = error
    hold_interrupts()
    origins = {first for _, first in windows}
    whole = origins - {first for name, first in windows if (name, first) not in outcomes}
    if not whole:
        raise interrupt or next(iter(failures.values()))
    kept = f"The result has {len(whole)} of {len(origins)} windows."
    if interrupt:
        warn(f"The backtest was interrupted. {kept}")
    if failed := [place for place in windows if place in failures]:
        dates = listing(list(dict.fromkeys(windows[place].origin for place in failed)))
        warn(
            f"{len(failed)} of {len(windows)} fits failed, so every model is scored without the "
            f"windows up to {dates}. {kept} The first failure was of {failed[0][0]!r}: "
            f"{failures[failed[0]]!r}"
        )
    _pass_on_warnings(windows, outcomes)
    return {place: outcome for place, outcome in outcomes.items() if place[1] in whole}


def _fill(
    outcomes: dict[Place, Outcome],
    failures: dict[Place, Exception],
    windows: Mapping[Place, Window],
    store: Store | None,
    executor: Executor | None,
    progressbar: bool,
) -> None:
    """Add to ``outcomes`` and ``failures`` as windows finish, so that Ctrl-C loses none."""
    with ChainProgress(1, len(windows), enabled=progressbar, label="Windows") as progress:
        for place, window in windows.items():
            if store and (saved := store.load(window)):
                outcomes[place] = saved
                progress.update(0, len(outcomes), "reading")
        waiting = {place: window for place, window in windows.items() if place not in outcomes}
        with closing(_run(waiting, executor)) as finished:
            for place, result in finished:
                try:
                    outcomes[place] = result()
                except Exception as error:
                    if not isinstance(error, BrokenExecutor) and _never_works(
                        place, windows, outcomes
                    ):
                        raise
                    failures[place] = error
                else:
                    if store:
                        store.save(windows[place], outcomes[place])
                progress.update(0, len(outcomes) + len(failures), "fitting")
        progress.update(0, len(windows), "done")


def _never_works(
    failed: Place, windows: Mapping[Place, Window], outcomes: Mapping[Place, Outcome]
) -> bool:
    """Whether a model fails on its first window and its last: a mistake, best reported at once."""
    first, last = _ends(windows, failed[0])
    if failed != first or any(name == failed[0] for name, _ in outcomes):
        return False
    if last != first:
        with suppress(Exception):
            windows[last].run()
            return False
    return True


def _run(
    windows: Mapping[Place, Window], executor: Executor | None
) -> Generator[tuple[Place, Callable[[], Outcome]], None, None]:
    """Yield what returns each outcome or raises its error. Closing cancels windows not started."""
    if executor is None:
        yield from ((place, window.run) for place, window in windows.items())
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
            yield running.pop(future), future.result
    finally:
        for future in running:
            future.cancel()


def _pass_on_warnings(windows: Mapping[Place, Window], outcomes: Mapping[Place, Outcome]) -> None:
    """Report the warnings of all windows' fits as one warning."""
    if warned := [place for place in windows if place in outcomes and outcomes[place].warnings]:
        last = windows[warned[-1]]
        warn(
            f"{len(warned)} of {len(outcomes)} fits gave warnings. For {last.name!r} up to "
            f"{last.origin}: {' '.join(outcomes[warned[-1]].warnings)}"
        )
