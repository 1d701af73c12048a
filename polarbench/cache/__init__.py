"""The disk cache. It only saves time: a missing, damaged or read-only cache changes no result."""

from polarbench.cache.arrays import cached_array
from polarbench.cache.disk import folder, read, write
from polarbench.cache.sources import source_digest, source_key, source_of

__all__ = ["cached_array", "folder", "read", "source_digest", "source_key", "source_of", "write"]
