"""Prints the AArch64 assembly of a list decoder's kernel, on any CPU. It needs an empty cache.

No kernel may run in this process, so the code is one whose construction needs none.
"""

import os
import sys

import llvmlite.binding as llvm

TRIPLE = "aarch64-unknown-linux-gnu"


def main(spec, fault=None):
    os.environ.update(NUMBA_CPU_NAME="apple-m1", NUMBA_CPU_FEATURES="")
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.get_process_triple = llvm.get_default_triple = lambda: TRIPLE
    llvm.Target.from_default_triple = classmethod(lambda cls: cls.from_triple(TRIPLE))

    import polarbench
    from polarbench.simd import _permute
    from polarbench_polar.decoding import list_kernel

    if fault == "lane-by-lane":
        _permute._method = lambda _: _permute._permute_through_memory
    polarbench.make_decoder(spec, polarbench.make_code("polar:construction=5g", 1024, 900))
    print(*list_kernel.decode.inspect_asm().values())


if __name__ == "__main__":
    main(*sys.argv[1:])
