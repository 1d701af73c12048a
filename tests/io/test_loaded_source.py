import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from polarbench import cached_array
from polarbench.io import cache
from support import posix_only, write

PACKAGE = """
    import numpy as np
    import polarbench
    from pkg.constants import VALUE

    def array():
        print("'computed',", end="")
        return np.array([VALUE])

    def value():
        return int(polarbench.cached_array(array)[0])
"""
KERNEL = """
    from polarbench import simd
    from pkg.constants import VALUE

    @simd.kernel
    def value():
        return VALUE
"""
EDIT = "open('pkg/constants.py', 'w').write('VALUE = 22')"


def package(source=PACKAGE):
    Path("pkg").mkdir()
    write("pkg/__init__.py", source)
    write("pkg/constants.py", "VALUE = 1")


def run(*steps):
    """The steps in a new process. Those that begin with `?` are shown."""
    lines = (f"print(repr({s[1:]}), end=',')" if s[0] == "?" else s for s in steps)
    script = "\n".join(["from importlib import reload", *lines])
    environment = os.environ | {"POLARBENCH_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": ""}
    shown = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    return ast.literal_eval(f"[{shown}]")


@pytest.mark.slow
def test_a_kernel_follows_a_reload_and_an_edit_poisons_nothing():
    package(KERNEL)
    if sys.platform != "win32":  # where a link needs a privilege, and editors make none
        Path("pkg/.#constants.py").symlink_to("nowhere")
    steps = "import pkg", "?pkg.value()", EDIT, "reload(pkg.constants)", "reload(pkg)"
    assert run(*steps, "?pkg.value()") == [1, 22]
    undo = "open('pkg/constants.py', 'w').write('VALUE = 333')"
    assert run("import pkg", undo, "?pkg.value()") == [22]
    steps = "import pkg", "?pkg.value()", "reload(pkg)", "?pkg.value()"
    assert run(*steps, "?pkg.value.stats.cache_hits.total()") == [333, 333, 1]


@pytest.mark.parametrize(
    ("steps", "seen"),
    [
        ([EDIT], 1),
        (["pkg.value()", EDIT, "reload(pkg.constants)"], 1),
        (["pkg.value()", EDIT, "reload(pkg)"], 1),
        (["pkg.value()", EDIT, "reload(pkg.constants)", "reload(pkg)"], 22),
    ],
)
def test_an_array_is_that_of_the_loaded_source(steps, seen):
    package()
    assert run("import pkg", *steps, "?pkg.value()")[-1] == seen
    assert run("import pkg", "?pkg.value()", "?pkg.value()") == ["computed", 22, 22]


@posix_only("Windows keeps no time of a change that a program cannot set back")
def test_outdated_bytecode_poisons_nothing():
    package()
    run("import pkg")
    before = os.stat("pkg/constants.py")
    write("pkg/constants.py", "VALUE = 2")
    os.utime("pkg/constants.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run("import pkg", "?pkg.value()") == ["computed", 1]  # Python itself is misled
    os.utime("pkg/constants.py", (1e9, 1e9))
    assert run("import pkg", "?pkg.value()") == ["computed", 2]
    os.chmod("pkg/constants.py", 0o600)  # newer than its .pyc, as in a copied tree, and yet equal
    assert run("import pkg", "?pkg.value()") == [2]


def test_a_plugin_file_is_keyed_on_what_was_read_and_on_the_files_beside_it():
    source = PACKAGE.replace("pkg.constants", "constants")
    write("own.py", source)
    write("constants.py", "VALUE = 1")
    load = (
        "import pathlib, polarbench.components.plugin_sources as sources",
        "own = sources.import_file(pathlib.Path('own.py'))",
    )
    assert run(*load, "open('own.py', 'w').close()", "?own.value()") == ["computed", 1]
    write("own.py", source)
    assert run(*load, "?own.value()") == [1]
    write("constants.py", "VALUE = 22")
    assert run(*load, "?own.value()") == ["computed", 22]


@pytest.mark.slow
def test_results_name_the_source_that_ran():
    package("""
        import numpy as np
        import polarbench
        from polarbench.components.entries import Entry
        from polarbench.components.plugin_sources import Portable, identity
        from polarbench.components.recipes import Recipe
        from polarbench.engine.pools import LocalWorkers
        from pkg.constants import VALUE

        class Own(polarbench.Channel):
            name, thread_safe, value = "own", True, VALUE

        def value(entry):
            return entry.channel.component.value

        def ran():
            recipe, workers = Recipe(Portable(Own), {}), LocalWorkers(1)
            found = workers.submit(value, Entry("", recipe, recipe, recipe, 2, 1)).result()
            workers.close()
            return found, identity(Own)
    """)
    steps = "import pkg", "?pkg.ran()", EDIT, "?pkg.ran()", "reload(pkg)", "?pkg.ran()"
    first, edited, partly_reloaded = run(*steps)
    assert first == edited
    assert [partly_reloaded] == run("import pkg", "?pkg.ran()")
    assert (first[0], partly_reloaded[0]) == (1, 22)
    assert first[1] != partly_reloaded[1]


def test_closures_are_not_confused():
    def constant(value):
        return lambda: np.array([value])

    assert [cached_array(constant(value))[0] for value in (1, 2)] == [1, 2]


def test_without_a_home_folder_nothing_is_written(monkeypatch):
    for name in "POLARBENCH_CACHE_DIR", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)  # as it does without a home
    cache.write("arrays", "key", b"content")
    assert cache.read("arrays", "key") is None
    assert not list(Path().iterdir())
