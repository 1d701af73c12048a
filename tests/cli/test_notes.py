"""What the command line says on stderr beside its answer."""

import sys
import warnings

import numpy as np
import pytest

from polarbench import cli
from references.standards import NR_ORDER_64
from support import call, write

MISREAD = {
    "generator": ("ldpc", "ldpc:file=my_generator.txt", "", 7, 3),
    "ranks": ("sc", "polar:crc=none,file=order.txt", "-n 64 -k 32", 64, 32),
}


@pytest.mark.parametrize("command", ["encode", "decode", "export"])
@pytest.mark.parametrize("holds", MISREAD)
def test_a_file_that_is_probably_misread_gets_advice(command, holds, capfd):
    decoder, code, size, n, k = MISREAD[holds]
    write("my_generator.txt", "1000110\n0100101\n0010011\n0001111")
    np.savetxt("order.txt", np.argsort(NR_ORDER_64), "%d")
    np.save("bits.npy", np.zeros((2, k), np.uint8))
    np.save("llrs.npy", np.full((2, n), 2.5))
    words = {
        "encode": f"{code} bits.npy",
        "decode": f"{decoder}@{code} llrs.npy",
        "export": code,
    }
    call(f"{command} {words[command]} {size}")
    printed = capfd.readouterr()
    assert f"set holds={holds}" in printed.err
    assert "holds" not in printed.out


def test_only_decode_advises_on_error_rates(capfd):
    np.save("bits.npy", np.ones((2, 64), np.uint8))
    call("export polar -n 128 -k 64")
    call("encode polar bits.npy -n 128 -k 64 --bpsk -o sent.npy")
    assert "set " not in capfd.readouterr().err
    call("decode sc sent.npy -n 128 -k 64")
    assert "sc: set crc=none" in capfd.readouterr().err


def test_own_warnings_are_plain_notes_and_others_are_left_alone(monkeypatch, capfd):
    write("curve.txt", "1 0.25\n2 0.05")
    monkeypatch.setattr(sys, "argv", ["polarbench", "plot", "curve.txt", "-o", "a.svg"])
    with warnings.catch_warnings(record=True, action="always") as others:
        assert cli._run() == 0
        warnings.warn("from a plugin", stacklevel=1)
    assert capfd.readouterr().err.startswith("note: curve.txt")
    assert [str(each.message) for each in others] == ["from a plugin"]
