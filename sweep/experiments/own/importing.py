"""Find the function that "module:function" names."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from importlib import machinery
from pathlib import Path
from types import CodeType
from typing import Any

from sweep.errors import InputError
from sweep.experiments.own import numba_cache
from sweep.text import suggestion

# Modules loaded from beside job files. They are read anew for each job, as users edit them
# between runs, and two folders may each hold a `model.py`.
_beside_jobs: set[str] = set()


class _FromSource(machinery.SourceFileLoader):
    """Python's cached bytecode misses an edit that keeps the size, within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        if self.is_package(fullname):
            import_from_source(str(Path(self.path).parent))
        return self.source_to_code(self.get_data(self.path), self.path)


def import_from_source(folder: str) -> None:
    sys.path_importer_cache[folder] = machinery.FileFinder(
        folder,
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_FromSource, machinery.SOURCE_SUFFIXES),
    )


def import_function(name: str, folder: Path) -> Callable[..., Any]:
    module_name, _, path = name.strip().partition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in [*module_name.split("."), *path.split(".")]):
        raise InputError(
            f'experiment = {name!r} is not of the form "module:function", such as '
            '"model:simulate" for model.py beside the job file'
        )
    module = _import(module_name, folder)
    try:
        function = reduce(getattr, path.split("."), module)
    except AttributeError:
        functions = [n for n, value in vars(module).items() if callable(value) and n[0] != "_"]
        origin = getattr(module, "__file__", module_name)
        raise InputError(
            f"experiment: {origin} has no {path!r}: {suggestion(path, functions)}"
        ) from None
    if not callable(function):
        raise InputError(f"experiment = {name!r} is not a function: name one")
    return function


def persistent_modules() -> set[str]:
    """Return the modules that a job does not read anew, which may have changed in memory."""
    return sys.modules.keys() - _beside_jobs


def _import(name: str, folder: Path) -> Any:
    while _beside_jobs:
        sys.modules.pop(_beside_jobs.pop(), None)
    top = name.partition(".")[0]
    beside = (folder / f"{top}.py").exists() or (folder / top).is_dir()
    if beside:
        # It stays, for the imports that the function makes when it runs.
        sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
        import_from_source(str(folder))
    importlib.invalidate_caches()
    before = set(sys.modules)
    try:
        return _import_healing(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == top:
            raise InputError(
                f"experiment: there is no module {top!r}: put {top}.py in {folder}, or install it"
            ) from None
        raise InputError(
            f"experiment: importing {name} raised {type(error).__name__}: {error}"
        ) from None
    finally:
        if beside:
            _beside_jobs.update(new for new in set(sys.modules) - before if _is_in(new, folder))


def _import_healing(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except Exception as error:
        if not numba_cache.remove_if_to_blame(error):
            raise
    return importlib.import_module(name)


def _is_in(name: str, folder: Path) -> bool:
    file = Path(getattr(sys.modules[name], "__file__", None) or "/")
    top = name.partition(".")[0]
    return file == folder / f"{top}.py" or file.is_relative_to(folder / top)
