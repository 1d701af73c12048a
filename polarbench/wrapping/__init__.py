"""Rate matching, interleaving and segmentation around any code, and the way back for decoders."""

from polarbench.wrapping.code import WrappedCode
from polarbench.wrapping.decoder import WrappedDecoder

__all__ = ["WrappedCode", "WrappedDecoder"]
