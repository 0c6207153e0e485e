"""A progress bar, which a notebook shows as a widget if it can."""

import sys
import warnings
from typing import Any

STEPS = 1000


class Bar:
    """It appears at the first call of `show`, and goes when the `with` block ends."""

    def __init__(self) -> None:
        self._bar: Any = None

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, done: float) -> None:
        steps = int(done * STEPS)
        if self._bar is None:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # without ipywidgets it draws the bar as text
                    from tqdm.auto import tqdm
            except ImportError:
                return  # a package that was not installed by pip may lack it
            is_watched = "ipykernel" in sys.modules or sys.stderr.isatty()
            self._bar = tqdm(
                desc="lyapscan",
                total=STEPS,
                initial=steps,
                leave=False,
                mininterval=0.2 if is_watched else 30,
                maxinterval=60,
                bar_format="{desc}: {percentage:3.0f}% |{bar}| {remaining} left",
            )
        self._bar.update(max(steps - self._bar.n, 0))
