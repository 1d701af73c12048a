"""Has asv build two commits, each in an environment of its own."""

from __future__ import annotations

import contextlib
import copy
import importlib.util
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from polarbench.errors import InputError
from polarbench.gate.runner import Build, Suite


def _settings(config: Path) -> Any:
    from asv.config import Config
    from asv.plugin_manager import plugin_manager

    try:
        conf = Config.load(str(config))
        for plugin in conf.plugins:
            plugin_manager.import_plugin(plugin)
    except (ValueError, TypeError, ImportError) as error:
        raise InputError(f"asv could not read {config.name}: {error}") from None
    return conf


def _environment(conf: Any, folder: Path, wanted: str | None) -> Any:
    from asv.environment import get_environments

    conf = copy.copy(conf)
    conf.env_dir = str(folder)
    # Without these notes asv installs anew, so neither side keeps an older copy of a dependency
    # that the install command brings.
    for note in folder.glob("*/asv-install-status.json"):
        note.unlink()
    found = list(get_environments(conf, [wanted] if wanted else None))
    if len(found) != 1:
        names = ", ".join(each.name for each in found) or "none"
        raise InputError(f"the gate needs one environment; choose with --environment from: {names}")
    if not found[0].can_install_project():
        raise InputError("an existing environment cannot hold two commits: use virtualenv")
    return found[0]


def _commit(repo: Any, name: str) -> str:
    from asv.repo import NoSuchNameError
    from asv.util import ProcessError

    if not name.startswith(("-", "^")) and ".." not in name:  # asv would take a range's end
        with contextlib.suppress(NoSuchNameError, ProcessError):
            return str(repo.get_hash_from_name(name))
    raise InputError(f"the repository has no commit {name!r}")


def _build(
    conf: Any, folder: Path, names: tuple[str, str], wanted: str | None, tell: Callable[[str], None]
) -> Iterator[Build]:
    from asv.repo import get_repo

    repo = get_repo(conf)
    repo.pull()
    commits = [_commit(repo, name) for name in names]
    for side, commit in zip(("base", "head"), commits, strict=True):
        environment = _environment(conf, folder / side, wanted)
        tell(f"Building {side}, {commit[:8]}")
        environment.create()
        environment.install_project(conf, repo, commit)
        python = environment.find_executable("python")
        path = os.pathsep.join([os.path.dirname(python), os.environ.get("PATH", os.defpath)])
        variables = {"ASV": "true", "ASV_COMMIT": commit, "ASV_CONF_DIR": os.getcwd(), "PATH": path}
        yield Build(commit, python, environment.env_vars | variables)


@contextlib.contextmanager
def built(
    config: Path, names: tuple[str, str], environment: str | None, tell: Callable[[str], None]
) -> Iterator[tuple[Build, Build, Suite]]:
    """Base, head and the working tree's benchmarks. No other gate rebuilds them meanwhile."""
    if importlib.util.find_spec("asv") is None:
        raise InputError("the gate needs asv: pip install asv virtualenv")
    from asv.util import ProcessError, UserError

    if not config.is_file():
        raise InputError(f"there is no {config}: go to its folder, or name it with --config")
    config = config.absolute()
    with contextlib.ExitStack() as held:
        try:
            with contextlib.chdir(config.parent):  # asv's paths are relative to it
                conf = _settings(config)
                suite = Suite(Path(conf.benchmark_dir).resolve(), conf.default_benchmark_timeout)
                if not (suite.folder / "__init__.py").is_file():
                    raise InputError(f"the benchmarks need {suite.folder / '__init__.py'}")
                folder = Path(conf.env_dir, "gate").absolute()
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(filelock.FileLock(folder / "lock", timeout=0))
                base, head = _build(conf, folder, names, environment, tell)
        except filelock.Timeout:
            raise InputError(f"another gate is using {folder}") from None
        except (UserError, ProcessError, OSError) as error:
            raise InputError(f"asv could not build the commits: {error}") from None
        yield base, head, suite
