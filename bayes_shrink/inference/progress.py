"""The progress display of a fit, in a terminal or a notebook."""

import time
from types import TracebackType
from typing import Any, Self


class ChainProgress:
    """One bar for each chain. It is redrawn by the calling thread, ten times a second at most."""

    def __init__(self, chains: int, sweeps: int | None, *, enabled: bool, label: str = "") -> None:
        self._bars: Any = _make_bars() if enabled else None
        self._drawn_at = 0.0
        if self._bars:
            for chain in range(chains):
                self._bars.add_task(label or f"Chain {chain}", total=sweeps, phase="compiling")

    def __enter__(self) -> Self:
        if self._bars:
            self._bars.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._bars:
            for task in self._bars.tasks:
                if task.total is None and error is None:  # its length was not known
                    self._bars.update(task.id, total=task.completed, phase="done")
            self._bars.refresh()
            self._bars.stop()

    def update(self, chain: int, sweeps: int, phase: str) -> None:
        """Show that ``chain`` has made ``sweeps`` sweeps."""
        if self._bars:
            self._bars.update(chain, completed=sweeps, phase=phase)
            if time.monotonic() - self._drawn_at > 0.1:
                self._bars.refresh()
                self._drawn_at = time.monotonic()


def _make_bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    return (_notebook_bars() if console.is_jupyter else Progress)(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        "{task.fields[phase]}",
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _notebook_bars() -> Any:
    """The class of progress bars for notebooks: Rich's own live display would need ipywidgets."""
    from IPython.display import display
    from rich.progress import Progress

    class NotebookProgress(Progress):
        handle: Any = None

        def start(self) -> None:
            self.handle = display(self.make_tasks_table(self.tasks), display_id=True)

        def refresh(self) -> None:
            if self.handle:
                self.handle.update(self.make_tasks_table(self.tasks))

        def stop(self) -> None:
            self.handle = None

    return NotebookProgress
