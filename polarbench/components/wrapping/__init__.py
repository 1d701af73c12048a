"""Rate matching, interleaving and segmentation around any code, and the way back for decoders."""

from polarbench.components.wrapping.code import WrappedCode
from polarbench.components.wrapping.decoder import WrappedDecoder

__all__ = ["WrappedCode", "WrappedDecoder"]
