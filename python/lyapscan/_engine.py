"""The engine inside this process: liblyapscan.so, called through cffi."""

import functools
import json
import os
import queue
import sys
import threading
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr

from lyapscan._errors import InputError, RunError
from lyapscan._program import find_program, package_folders
from lyapscan._progress import Bar

Floats = npt.NDArray[np.float64]

LIBRARY = "liblyapscan.so"
PACKAGE = Path(__file__).resolve().parent
SILENT_SECONDS = 2  # a shorter call shows no progress


def _beside_program() -> Path:
    """A wheel and a build folder both have the library above the folder of the program."""
    return Path(find_program()).resolve().parent.parent / LIBRARY


@functools.cache
def _load(path: Path) -> "Engine":
    try:
        import cffi

        ffi = cffi.FFI()
        ffi.cdef((PACKAGE / "_engine.h").read_text(encoding="utf-8"))
        return Engine(ffi, ffi.dlopen(str(path)))
    except (ImportError, OSError) as error:
        raise RunError(f"the engine cannot be loaded into Python: {error}") from error


def engine() -> "Engine":
    own = PACKAGE / LIBRARY
    return _load(own if own.is_file() else _beside_program())


def engine_of_program() -> "Engine | None":
    """The engine if it can stand in for the program, which LYAPSCAN_PROGRAM may have chosen."""
    try:
        found = _load(_beside_program()) if os.environ.get("LYAPSCAN_PROGRAM") else engine()
    except RunError:
        return None
    # A forked process cannot use a GPU that its parent has opened, but a new program can.
    return found if found.process == os.getpid() else None


def request(study: Mapping[str, str], words: Sequence[str]) -> bytes:
    """`study` has a "name" or a "text", and `words` are options such as --duration=100."""
    options: dict[str, list[str]] = {}
    for word in words:
        key, _, value = word.removeprefix("--").partition("=")
        options.setdefault(key, []).append(value)
    return json.dumps({**study, "options": options, "packages": package_folders()}).encode()


def _free_in(process: int, free: Callable[[Any], None], pointer: Any) -> None:
    # A forked process lacks the threads for which a scanner would wait.
    if os.getpid() == process:
        free(pointer)


class Reply:
    """What a function of the library has returned. It is freed with this object."""

    def __init__(self, owner: "Engine", pointer: Any) -> None:
        self._engine = owner
        self.pointer = pointer
        weakref.finalize(self, _free_in, os.getpid(), owner.library.lyapscan_free, pointer)

    def was_stopped(self) -> bool:
        return bool(self.pointer.status == self._engine.library.LYAPSCAN_STOPPED)

    def content(self) -> Any:
        """The reply's JSON. Raises the error if the call has failed."""
        library = self._engine.library
        text = self._engine.ffi.string(self.pointer.text).decode(errors="replace")
        if self.pointer.status == library.LYAPSCAN_DONE:
            return json.loads(text)
        raise (InputError if self.pointer.status == library.LYAPSCAN_BAD_INPUT else RunError)(text)

    def array(self, index: int, shape: Sequence[int], dtype: str = "float64") -> npt.NDArray[Any]:
        memory = self._engine.ffi.buffer(self.pointer.arrays[index], 8 * int(np.prod(shape)))
        return np.frombuffer(memory).reshape(shape).astype(dtype)

    def dataset(self) -> xr.Dataset:
        """The same dataset as a result file would give."""
        content = self.content()
        coordinates: dict[str, xr.Variable] = {}
        variables: dict[str, xr.Variable] = {}
        for index, each in enumerate(content["variables"]):
            attributes: dict[str, Any] = {"long_name": each["meaning"]} if each["meaning"] else {}
            if each["spacing"]:
                attributes["spacing"] = each["spacing"]
            if each["codes"]:
                attributes["flag_values"] = np.arange(len(each["codes"]), dtype=each["type"])
                attributes["flag_meanings"] = " ".join(each["codes"])
            values = each["labels"] or self.array(index, each["shape"], each["type"])
            variable = xr.Variable(each["dimensions"], values, attributes)
            (coordinates if each["is_coordinate"] else variables)[each["name"]] = variable
        return xr.Dataset(variables, coordinates, content["attributes"])


class Engine:
    """The functions of _engine.h. cffi releases the GIL while one runs."""

    def __init__(self, ffi: Any, library: Any) -> None:
        self.ffi, self.library = ffi, library
        self.process = os.getpid()

    def doubles(self, values: Floats) -> Any:
        return self.ffi.from_buffer("double[]", np.ascontiguousarray(values, dtype=np.float64))

    def points(self, columns: Mapping[str, Floats]) -> dict[str, Any]:
        """A lyapscan_points, as a dictionary that keeps its memory alive."""
        for name in columns:
            if not name or any(c.isspace() or c == "\0" for c in name):
                raise InputError(f"'{name}' is neither a parameter nor a state variable")
        table = np.array(list(columns.values()), dtype=np.float64)
        names = self.ffi.new("char[]", " ".join(columns).encode())
        return {"names": names, "values": self.doubles(table), "points": table.shape[-1]}

    def call(self, function: str, *arguments: Any) -> Reply:
        """Calls a function that returns at once."""
        return Reply(self, getattr(self.library, f"lyapscan_{function}")(*arguments))

    def wait_for(self, function: str, *arguments: Any, quiet: bool = False) -> Reply:
        """Calls a function that takes a listener. It runs on a thread of its own, so that this
        one can show its progress and hear Ctrl-C."""
        news: queue.SimpleQueue[float | str | Reply | Exception] = queue.SimpleQueue()
        is_unwanted = threading.Event()

        def listen(done: float, message: Any) -> int:
            news.put(self.ffi.string(message).decode() if message else done)
            return is_unwanted.is_set()

        def work() -> None:
            try:
                listener = self.ffi.callback("lyapscan_listener", listen)
                news.put(self.call(function, *arguments, listener))
            except Exception as error:
                news.put(error)

        worker = threading.Thread(target=work, name="lyapscan")
        shown_from = time.monotonic() + SILENT_SECONDS
        try:
            worker.start()
            with Bar() as bar:
                while not isinstance(item := news.get(), Reply):
                    if isinstance(item, Exception):
                        raise item
                    if isinstance(item, str):
                        if not quiet or item.startswith("warning: "):
                            print(item, file=sys.stderr)
                    elif not quiet and item >= 0 and time.monotonic() > shown_from:
                        bar.show(item)
            return item
        finally:
            is_unwanted.set()
            if worker.is_alive():
                worker.join()
