"""The explorer as an object that a notebook can show."""

import html
import json
import subprocess
import sys
import tempfile
from typing import Any

from lyapscan._options import Axes, Values, option_words, range_words
from lyapscan._program import failure, start
from lyapscan._study import Study, study_name

# An explorer goes on running when the last name for it is gone, since its page may be in use.
_running: list["Explorer"] = []


class Explorer:
    """A running `lyapscan explore`. It ends with `close`, a `with` block, or Python itself.

    `url` is its address on this machine, and `proxy_url` that on a Jupyter server, if it has one.
    """

    def __init__(
        self, process: "subprocess.Popen[str]", url: str, height: int, proxy_url: str | None = None
    ) -> None:
        self._process = process
        self.url = url
        self.proxy_url = proxy_url
        self.height = height
        _running.append(self)

    def close(self) -> None:
        if self in _running:
            _running.remove(self)
            self._process.terminate()
            self._process.communicate()

    def __enter__(self) -> "Explorer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lyapscan explorer at {self.proxy_url or self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.proxy_url or self.url)
        return (
            f'<iframe src="{url}" allow="clipboard-write" '
            f'style="width: 100%; height: {int(self.height)}px; border: 0"></iframe>'
            f'<a href="{url}" target="_blank" rel="noreferrer">Open in a tab</a>'
        )


def explore(
    study: Study,
    axes: Axes = None,
    *,
    set: Values = None,
    browser: bool | None = None,
    height: int = 720,
    **options: Any,
) -> Explorer:
    """Explore a plane live. Arguments as for `scan`, with ranges such as `{"v": (0, 1)}`.

    A notebook shows the result in a frame of `height` pixels. Elsewhere the browser opens, unless
    `browser` is False. The call returns at once. On JupyterHub the page goes through
    jupyter-server-proxy. For another Jupyter server, give its address or path as `proxy`.
    """
    if browser is None:
        browser = "ipykernel" not in sys.modules
    words = [*range_words("axis", axes), *option_words({"set": set, **options})]
    words += ["--quiet", "--json", "--with-parent", *([] if browser else ["--no-browser"])]
    with (
        tempfile.TemporaryDirectory(prefix="lyapscan-") as scratch,
        tempfile.TemporaryFile("a+", encoding="utf-8", errors="replace") as messages,
    ):
        # In a session of its own, so that interrupting a notebook's cell does not stop it.
        process = start(
            ["explore", *words, "--", study_name(study, scratch)],
            stdout=subprocess.PIPE,
            stderr=messages,
            start_new_session=True,
        )
        try:
            line = next(iter(process.stdout or ()), "").strip()
        except BaseException:
            process.kill()
            raise
        if not line:
            process.communicate()
        messages.seek(0)
        warnings, _, error = messages.read().partition("error: ")
    sys.stderr.write(warnings)
    if not line:
        raise failure(process.returncode, error.strip())
    addresses = json.loads(line)
    return Explorer(process, addresses["address"], height, addresses.get("proxy_address"))
