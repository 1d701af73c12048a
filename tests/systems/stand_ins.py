"""Another system, as one module sees it. Libraries go on seeing the real one."""

import sys


class Like:
    """A module with a few names replaced."""

    def __init__(self, module, **names):
        vars(self).update(names, _module=module)

    def __getattr__(self, name):
        return getattr(self._module, name)


def pretend(monkeypatch, platform, *modules):
    for module in modules:
        monkeypatch.setattr(module, "sys", Like(sys, platform=platform))
