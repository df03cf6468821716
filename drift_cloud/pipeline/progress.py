"""The progress bar of a long command."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


def progress_bar() -> Progress:
    """It is `disable`d where nobody watches, as in a log."""
    console = Console(stderr=True)
    progress = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True)
    progress.disable = not (console.is_terminal or console.is_jupyter)
    return progress
