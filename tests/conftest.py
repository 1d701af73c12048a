import hashlib
import re

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from polarbench.engine import compiling, timing
from polarbench.studies import alternatives

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each precision compiles every decoder anew, so cases in fixed point are slow."""
    for item in items:
        if re.search(r"\bi(8|16)\b", item.name):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _brief_timing():
    """No test judges time, so a round need only be long enough to happen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timing, "_BATCH_SECONDS", 1e-3)
        patch.setattr(timing, "_LATENCY_SECONDS", 2e-4)
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_processes_to_compile():
    """Every core is busy already, and which test came first would decide who starts them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "_is_first_use", lambda _: False)
        yield


@pytest.fixture(autouse=True)
def _no_other_codes(request, monkeypatch):
    """Trying a code's other settings would add a second to each run."""
    if not request.node.get_closest_marker("tries_codes"):
        monkeypatch.setattr(alternatives, "_LONGEST_CODE", 0)


@pytest.fixture(autouse=True, scope="session")
def _each_kernel_compiles_once(request, tmp_path_factory):
    """An xdist worker waits for a kernel that another is compiling, and finds it in the cache."""
    locks, compile_now = tmp_path_factory.getbasetemp().parent, Dispatcher.compile

    def compile_in_turn(self, signature):
        name = f"{self.py_func.__module__}.{self.py_func.__qualname__}{signature}"
        with global_compiler_lock:
            if not name.startswith("polarbench"):
                return compile_now(self, signature)
            with FileLock(locks / hashlib.sha256(name.encode()).hexdigest(), is_singleton=True):
                return compile_now(self, signature)

    with pytest.MonkeyPatch.context() as patch:
        if hasattr(request.config, "workerinput"):
            patch.setattr(Dispatcher, "compile", compile_in_turn)
        yield
