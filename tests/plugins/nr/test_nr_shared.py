"""Transport blocks and MCS against the standard's tables, outside sizes and published rates."""

import csv
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import polarbench
from polarbench_nr import transport_block, transport_block_size
from polarbench_nr.transport_block import scheme
from support import agrees, refused, shared


def table(name):
    return list(csv.DictReader(shared(f"../standards/tables/{name}").read_text().splitlines()))


def test_every_shared_size_is_exact():
    cases = json.loads(shared("../standards/vectors.json").read_text())["nr_tbs"]
    assert len(cases) == 20
    for case in cases:
        size = transport_block_size(
            **{key: case[key] for key in ("prbs", "symbols", "layers", "scaling")},
            dmrs=case["dmrs_per_prb"],
            overhead=case["overhead_per_prb"],
            bits_per_symbol=case["Qm"],
            rate=case["rate_x1024"] / 1024,
        )
        assert size == case["tbs"], case


def test_the_tables_are_the_standards():
    assert list(transport_block._SMALL_SIZES) == [int(r["tbs"]) for r in table("nr_tbs_small.csv")]
    for row in table("nr_mcs.csv"):
        bits, rate = scheme(int(row["table"]), int(row["mcs"]))
        assert (bits, 1024 * rate) == (int(row["Qm"]), Fraction(row["rate_x1024"]))


def test_table_4_is_table_2_thinned_out_and_then_1024_qam():
    lower, upper = [scheme(4, mcs) for mcs in range(23)], [scheme(4, mcs) for mcs in range(23, 27)]
    assert lower == [each for mcs in range(28) if (each := scheme(2, mcs)) in lower]
    efficiencies = [float(bits * rate) for bits, rate in upper]
    assert efficiencies == pytest.approx([7.8662, 8.3301, 8.7939, 9.2578], abs=1e-4)


def test_a_half_rounds_up():
    """Python's `round` would give 5120."""
    assert transport_block_size(prbs=32, symbols=9, bits_per_symbol=4, rate=434 / 1024) == 5248


@pytest.mark.parametrize(
    ("options", "n", "k", "graph"),
    [
        ("mcs=14,prbs=20", 10560, 5632, 1),
        ("mcs=0,prbs=1,symbols=14,dmrs=0", 336, 32, 2),  # 168 elements are sent, and 156 counted
        ("mcs=3,prbs=100,layers=2", 52800, 12808, 2),  # its target rate is below 1/4
        ("mcs=9,prbs=5", 1320, 888, 2),  # k/n is above 0.67, and the target rate below
        ("table=4,mcs=26,prbs=2,overhead=12", 2400, 2216, 1),
    ],
)
def test_it_is_the_chain_at_the_size_and_the_graph_of_its_mcs(options, n, k, graph):
    code = polarbench.make_code(f"nr-shared:{options}")
    given = dict(each.split("=") for each in options.split(","))
    bits = scheme(int(given.get("table", 1)), int(given["mcs"]))[0]
    chain = polarbench.make_code(
        "nr-ldpc", n, k, bg=graph, bits_per_symbol=bits, layers=given.get("layers", 1)
    )
    payloads = np.random.default_rng(0).integers(0, 2, (2, k), np.uint8)
    assert np.array_equal(code.encode(payloads), chain.encode(payloads))


@given(
    st.integers(1, 4),
    st.integers(0, 26),
    st.integers(1, 275),
    st.integers(2, 14),
    st.integers(1, 4),
)
def test_every_size_splits_into_equal_code_blocks_of_whole_bytes(table, mcs, prbs, symbols, layers):
    from polarbench_nr.ldpc_chain import base_graph, code_blocks

    bits, rate = scheme(table, mcs)
    k = transport_block_size(
        prbs=prbs, symbols=symbols, bits_per_symbol=bits, rate=rate, layers=layers
    )
    assume(k > 24)
    assert code_blocks(k, base_graph(k, rate), True)[1] % 8 == 0
    assert k == pytest.approx(min(12 * symbols - 12, 156) * prbs * layers * bits * rate, 0.05, 8)


@pytest.mark.parametrize(
    ("mcs", "n", "esn0", "errors"),
    [(4, 1664, -1.429, 267), (14, 928, 7.5, 106), (19, 996, 11.071, 167), (28, 546, 20, 110)],
)
@pytest.mark.slow
def test_sionnas_rates_by_mcs(mcs, n, esn0, errors):
    """PDSCH_table1.json of NVlabs/sionna has 3000 frames of one block of 500 bits."""
    bits, rate = scheme(1, mcs)
    assert n == -(-500 // (rate * bits)) * bits
    (point,) = polarbench.compare(
        f"ldpc:rule=sum-product,iterations=20@nr-ldpc:crc=none,bits-per-symbol={bits}",
        esn0=esn0,
        n=n,
        k=500,
        channel=f"qam:order={2**bits}",
        errors=500,
        max_time=None,
    ).points
    assert agrees(point, errors, 3000)


@pytest.mark.parametrize(("table", "mcs", "esn0"), [(1, 28, 19.9), (2, 27, 25.1), (4, 26, 30.5)])
@pytest.mark.slow
def test_i8_keeps_the_weak_llrs_of_a_large_constellation(table, mcs, esn0):
    def errors(precision, level):
        entry = f"ldpc:precision={precision}@nr-shared:table={table},mcs={mcs},prbs=4"
        limits = {"errors": 2000, "max_frames": 2000, "max_time": None}
        return polarbench.compare(entry, esn0=level, **limits).points[0].frame_errors

    assert errors("i8", esn0 + 0.2) < errors("f32", esn0) < 1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("mcs=5", "needs mcs and prbs"),
        ("mcs=28,table=2,prbs=1", "reserved .* give 0 to 27"),
        ("mcs=5,prbs=9,symbols=1", "leave none of the 12"),
        ("mcs=0,prbs=1,symbols=1,dmrs=6", "sends 12 bits, and the smallest transport block has 24"),
        ("mcs=5,prbs=1,harq=0+4", r"harq=0\+4 is not valid: .* 0\+2\+3\+1"),
        ("mcs=5,prbs=1,harq=0++2", "is not valid"),
        ("mcs=27,table=2,prbs=275,layers=4,harq=0+2", "2 rounds .* at most 2097152"),
    ],
)
def test_a_bad_allocation_is_refused(options, message):
    with refused(message):
        polarbench.make_code(f"nr-shared:{options}")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 553}, "as in 553 / 1024"),
        ({"rate": float("nan")}, "rate must be"),
        ({"prbs": 2.0}, "prbs must be a whole number"),
        ({"bits_per_symbol": 3}, "one of"),
        ({"scaling": 0}, "scaling must be"),
    ],
)
def test_a_bad_argument_is_refused(change, message):
    with refused(message):
        transport_block_size(**{"prbs": 2, "bits_per_symbol": 2, "rate": 0.5} | change)
