"""Copies of a user's object, for this process and for others."""

from __future__ import annotations

import io
import pickle
import types
from collections.abc import Mapping
from typing import Any

import cloudpickle

from polarbench.components.interfaces import Code, Decoder, build_notes
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry
from polarbench.components.wrapping import WrappedDecoder


def class_behind(component: Code | Decoder) -> type:
    """A decoder on a wrapped code is an adapter around the real one."""
    while isinstance(component, WrappedDecoder):
        component = component.inner
    return getattr(component, "_passes_for", type(component))


def recipe_behind(component: Code | Decoder) -> Recipe | None:
    """For a built-in that was made from a spec. Any other may have been trained since."""
    if not (component.spec and registry().is_built_in(made_by := class_behind(component))):
        return None
    if build_notes(component).has_plugin_inside:
        return None
    texts = {name.lower(): text for name, text in build_notes(component).chosen.items()}
    return Recipe.of(made_by, texts)


def rebuilding(decoder: Decoder) -> tuple[Any, ...] | None:
    """How to pickle one whose workspaces or class cannot be copied, so that it is built anew."""
    if recipe := recipe_behind(decoder):
        return _rebuilt, (recipe.component, recipe.chosen, decoder.code)
    if isinstance(decoder, WrappedDecoder):
        return WrappedDecoder.blank, (class_behind(decoder),), vars(decoder)
    return None


def _rebuilt(component: type[Decoder], chosen: Mapping[str, str], code: Code) -> Decoder:
    return Recipe.of(component, {}).with_options(chosen).build(code)


class Snapshot:
    """An object as it was when it was given."""

    def __init__(self, original: Any) -> None:
        # Unpickling a notebook's class in its own process would overwrite its methods.
        self._shared: list[Any] = []
        self._content = self._pickled(original, shares=True)
        self.portable = self._pickled(original, shares=False)

    def _pickled(self, original: Any, shares: bool) -> bytes:
        shared = self._shared

        class Sharing(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> int | None:
                if not isinstance(value, type | types.FunctionType):
                    return None
                shared.append(value)
                return len(shared) - 1

        file = io.BytesIO()
        (Sharing if shares else cloudpickle.Pickler)(file).dump(original)
        return file.getvalue()

    def __getstate__(self) -> dict[str, Any]:
        return {"_shared": [], "_content": self.portable, "portable": self.portable}

    def new_copy(self) -> Any:
        shared = self._shared

        class Sharing(pickle.Unpickler):
            def persistent_load(self, index: int) -> Any:
                return shared[index]

        return Sharing(io.BytesIO(self._content)).load()
