"""nr-ldpc against outside vectors, a plain chain, and published error rates."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import polarbench
from polarbench.components.recipes import Recipe
from polarbench_nr.ldpc_graph import COLUMNS, PAYLOAD_COLUMNS, SHIFT_SETS, lifted
from support import ROOT, agrees, call, noisy_frames, refused, shared_input, slow


def vectors(kind):
    path = ROOT.parent / "shared" / "nr" / "vectors" / "ldpc.json"
    if not path.exists():
        pytest.skip("../shared/nr/vectors is absent")
    return json.loads(path.read_text())[kind]


def bits(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=count)


def mother_of(code):
    return mother_of(code.inner) if isinstance(code, polarbench.WrappedCode) else code


def test_every_shared_chain_is_bit_exact():
    for case in vectors("cases"):
        n, k = case["transmitted_bits"], case["payload_bits"]
        spec = (
            f"nr-ldpc:bg={case['base_graph']},rv={case['rv']},layers={case['layers']},"
            f"bits-per-symbol={case['bits_per_symbol']},tbs-lbrm={case['tbs_lbrm'] or 'auto'},"
            f"crc={'none' if case['level'] == 'code_block' else 'auto'}"
        )
        sent = polarbench.make_code(spec, n, k).encode(bits(case["payload"], k))
        assert np.array_equal(sent, bits(case["transmitted"], n)), case["id"]


def test_every_shared_lifting_is_bit_exact():
    for case in vectors("lifting_cases"):
        graph, z = case["base_graph"], case["lifting_size"]
        code = lifted(graph, z, np.arange(COLUMNS[graph]))
        word = code.encode(bits(case["input"], case["input_bits"]))
        assert np.array_equal(word[2 * z :], bits(case["output"], case["output_bits"])), (graph, z)


@pytest.mark.parametrize("graph", [1, 2])
def test_all_51_lifting_sizes_give_words_that_pass_every_check(graph):
    assert len(SHIFT_SETS) == 51
    for z in SHIFT_SETS:
        code = lifted(graph, z, np.arange(COLUMNS[graph]))
        assert (code.n, code.k) == (COLUMNS[graph] * z, PAYLOAD_COLUMNS[graph] * z)
        assert len(code.checks.bits) == {1: 316, 2: 197}[graph] * z
        word = code.encode(np.random.default_rng(z).integers(0, 2, code.k))
        assert not (np.add.reduceat(word[code.checks.bits], code.checks.starts[:-1]) % 2).any()


def test_a_chain_of_two_unequal_blocks_step_by_step():
    """By hand: B = 4024, C = 2, K' = 2036, Z = 208, Ncb = 7500, k0 = 31 Z, E = 8040 and 8052."""
    spec = "nr-ldpc:rv=3,bits-per-symbol=6,layers=2,tbs-lbrm=10000"
    payload = np.random.default_rng(0).integers(0, 2, 4000, np.uint8)

    def with_crc(name, message):
        return np.append(message, polarbench.make_crc(name).checksum(message[None]))

    expected = []
    for half, length in zip(np.split(with_crc("crc24a", payload), 2), (8040, 8052), strict=True):
        word = lifted(2, 208, np.arange(52)).encode(np.append(with_crc("crc24b", half), [0] * 44))
        places = ((31 * 208 + j) % 7500 + 416 for j in range(3 * 7500))
        read = [word[place] for place in places if not 2036 <= place < 2080]
        expected += [read[i * length // 6 + j] for j in range(length // 6) for i in range(6)]
    assert polarbench.make_code(spec, 16092, 4000).encode(payload).tolist() == expected


@pytest.mark.parametrize(
    ("spec", "n", "k", "graph", "z", "rows"),
    [
        ("nr-ldpc", 330, 292, 2, 40, 4),
        ("nr-ldpc", 330, 293, 1, 15, 4),
        ("nr-ldpc", 1000, 670, 2, 72, 7),
        ("nr-ldpc", 1000, 671, 1, 32, 12),
        ("nr-ldpc", 16000, 4000, 2, 208, 31),
        ("nr-ldpc", 15999, 4000, 1, 192, 46),
        ("nr-ldpc:crc=none", 384, 192, 2, 32, 8),
        ("nr-ldpc:crc=none", 386, 193, 2, 26, 10),
        ("nr-ldpc:crc=none,rv=2", 256, 192, 2, 32, 12),  # the core, and 8 rows far from it
    ],
)
def test_the_graph_the_lifting_and_the_rows_that_are_kept(spec, n, k, graph, z, rows):
    code = polarbench.make_code(spec, n, k)
    assert f"bg={graph}," in code.spec
    assert (mother_of(code).k, mother_of(code).checks.m) == (PAYLOAD_COLUMNS[graph] * z, rows * z)


@pytest.mark.parametrize(
    ("spec", "n", "k", "message"),
    [
        ("nr-ldpc", 20000, 9001, r"2 equal code blocks .*5\.2\.2.* k=9000 and k=9002"),
        ("nr-ldpc:crc=none", 20000, 8449, "up to 8448 bits on base graph 1"),
        ("nr-ldpc:crc=none,bg=2", 8000, 3841, "up to 3840 bits on base graph 2"),
        ("nr-ldpc:bits-per-symbol=4,layers=2", 100, 50, r"no multiple .* is 8 .*5\.4\.2\.1"),
        ("nr-ldpc:bits-per-symbol=3", 99, 50, "unknown bits-per-symbol"),
        ("nr-ldpc:bits-per-symbol=8", 8, 9000, "code blocks no symbol"),
        ("nr-ldpc:tbs-lbrm=1", 20000, 9000, "buffer empty"),
    ],
)
def test_what_the_standard_does_not_allow_is_refused(spec, n, k, message):
    with refused(message):
        polarbench.make_code(spec, n, k)


@pytest.mark.slow
@given(
    st.one_of(st.integers(1, 700), st.integers(3800, 9000)),
    st.floats(1.5, 6),
    st.sampled_from(["auto", "1", "2"]),
    st.sampled_from([1, 2, 4, 6, 8]),
    st.integers(1, 4),
    st.integers(0, 3),
    st.sampled_from(["auto", "none"]),
)
def test_random_sizes_round_trip(k, stretch, graph, width, layers, rv, crc):
    # Another redundancy version can stand alone only if it goes round the buffer.
    n = int((k + 24) * (stretch + 8 * (rv > 0)) / (width * layers) + 1) * width * layers
    spec = f"nr-ldpc:bg={graph},rv={rv},bits-per-symbol={width},layers={layers},crc={crc}"
    try:
        code = polarbench.make_code(spec, n, k)
    except polarbench.InputError as error:
        assume("5.2.2" not in str(error))
        raise
    payloads = np.random.default_rng(k).integers(0, 2, (2, k), np.uint8)
    decoder = polarbench.make_decoder("ldpc", code)
    assert np.array_equal(decoder.decode(4 - 8.0 * code.encode(payloads)), payloads)
    assert decoder.details()["valid"].all()


class Layered(polarbench.Decoder):
    """A user's min-sum, which an infinite LLR would fill with NaN."""

    name, family = "layered", "ldpc"

    def decode_batch(self, llrs):
        checks, beliefs = self.code.checks, llrs.T.copy()
        messages = np.zeros((len(checks.bits), len(llrs)), np.float32)
        for edges in list(map(slice, checks.starts, checks.starts[1:])) * 5:
            given = beliefs[checks.bits[edges]] - messages[edges]
            signs, (least, second) = np.where(given < 0, -1, 1), np.sort(abs(given), axis=0)[:2]
            others = np.where(abs(given) == least, second, least)
            messages[edges] = 0.75 * signs * signs.prod(axis=0) * others
            beliefs[checks.bits[edges]] = given + messages[edges]
        return (beliefs[self.code.payload_positions].T < 0).astype(np.uint8)


@pytest.mark.filterwarnings("error")
def test_a_users_decoder_fails_where_the_built_in_one_does():
    code = polarbench.make_code("nr-ldpc:bits-per-symbol=4", 120, 20)
    payloads, llrs = noisy_frames(code, 300, 4.0)
    spec = "ldpc:scale=0.75,schedule=layered,iterations=5,early-stop=false"
    decoders = Recipe.of(Layered, {}).build(code), polarbench.make_decoder(spec, code)
    own, built_in = ((each.decode(llrs) != payloads).any(axis=1) for each in decoders)
    assert 10 < own.sum() < 150
    assert (own != built_in).sum() <= 2
    assert not decoders[0].details()["valid"][own].any()  # by the CRC alone


@pytest.mark.parametrize(
    ("graph", "n", "k", "scale"),
    [(2, 1500, 500, 0.75), (2, 2500, 500, 0.7), (1, 1200, 1000, 0.75), (1, 3600, 1200, 0.6)],
)
def test_the_suited_scale_is_the_best_of_the_measured_grid(graph, n, k, scale):
    assert mother_of(polarbench.make_code(f"nr-ldpc:bg={graph}", n, k)).suited_scale == scale


@pytest.mark.slow
def test_the_decoder_takes_the_suited_values():
    code = polarbench.make_code("nr-ldpc", 3600, 1200)
    assert "scale=0.75," in polarbench.make_decoder("ldpc", code).spec
    assert "offset=0.5," in polarbench.make_decoder("ldpc:rule=offset", code).spec


def test_a_retransmission_may_be_shorter_than_the_payload():
    short, whole = (polarbench.make_code("nr-ldpc:bg=2,rv=2", n, 200) for n in (50, 600))
    assert np.array_equal(short.generator_matrix(), whole.generator_matrix()[:, :50])
    with refused("k must be"):
        polarbench.compare("ldpc@nr-ldpc", 3, n=50, k=200)


def test_the_export_reads_back_as_the_same_code():
    code = polarbench.make_code("nr-ldpc:rv=3", 150, 30)
    Path("g.txt").write_text(code.export())
    again = polarbench.make_code("linear:file=g.txt,holds=generator")
    assert np.array_equal(again.generator_matrix(), code.encode(np.eye(30)))


@pytest.mark.parametrize(
    ("n", "k", "iterations", "channel", "snr", "fer", "errors"),
    [
        slow(128, 64, 20, "awgn", 3, 2.25e-2, 1127),
        slow(128, 64, 20, "awgn", 4, 1.33e-3, 1010),
        slow(1000, 500, 20, "awgn", 1.75, 1.89e-2, 509),
        slow(1024, 512, 40, "awgn", 1.6, 1.07e-2, 2023),
        slow(1200, 600, 20, "qam:order=16", 4, 3.43e-2, 137),
    ],
)
def test_the_rates_of_sionnas_tutorials(n, k, iterations, channel, snr, fer, errors):
    entry = f"ldpc:rule=sum-product,iterations={iterations}@nr-ldpc:crc=none"
    limits = {"errors": 150, "max_time": None, "workers": 1}
    (point,) = polarbench.compare(entry, snr, n=n, k=k, channel=channel, **limits).points
    assert agrees(point, errors, round(errors / fer))


def decoded_with_notes(entry, n, k, llrs, capfd):
    np.save("llrs.npy", llrs)
    call(f"decode {entry} llrs.npy -n {n} -k {k} -o out.npy")
    return np.load("out.npy"), capfd.readouterr().err


@pytest.mark.parametrize(
    ("n", "k", "sent", "options"),
    [(1200, 808, 2, "rv=0"), (1220, 808, 1, "rv=0"), (2400, 808, 1, "rv=3")],
)
def test_frames_on_the_other_graph_lead_to_its_option(n, k, sent, options, capfd):
    code = polarbench.make_code(f"nr-ldpc:bg={sent},{options}", n, k)
    payloads, llrs = noisy_frames(code, 2, 12)
    _, notes = decoded_with_notes(f"ldpc@nr-ldpc:{options}", n, k, llrs, capfd)
    assert f"bg={sent}" in notes
    assert "--flip-sign" not in notes
    found, notes = decoded_with_notes(f"ldpc@nr-ldpc:bg={sent},{options}", n, k, llrs, capfd)
    np.testing.assert_array_equal(found, payloads)
    assert "bg=" not in notes


def test_the_graph_is_not_blamed_where_it_is_right(capfd):
    _, llrs = noisy_frames(polarbench.make_code("nr-ldpc", 1200, 808), 2, 12)
    assert "bg=" not in decoded_with_notes("ldpc@nr-ldpc", 1200, 808, llrs, capfd)[1]
    _, notes = decoded_with_notes("ldpc@nr-ldpc", 1200, 808, -llrs, capfd)
    assert "--flip-sign" in notes
    assert "bg=" not in notes
    for n, k in (2000, 808), (900, 808), (420, 288), (7500, 5000):
        assert not polarbench.make_code("nr-ldpc", n, k).mismatch_hints


def test_a_block_that_splits_only_on_the_other_graph_leads_to_it():
    with refused("do not split into 2 .* bg=2"):
        polarbench.make_code("nr-ldpc", 35_000, 9003)


def test_a_transport_block_of_mcs_9(capfd):
    entry, llrs = "ldpc@nr-ldpc:bits-per-symbol=2", np.load(shared_input("mcs9_llr.npy"))
    assert "bg=2" in decoded_with_notes(entry, 1200, 808, llrs, capfd)[1]
    found, _ = decoded_with_notes(f"{entry},bg=2", 1200, 808, llrs, capfd)
    np.testing.assert_array_equal(found, np.load(shared_input("mcs9_payload.npy")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "n", "k", "snr"),
    [
        ("bits-per-symbol=8,layers=4", 1362816, 1277992, 7),
        # 275 resource blocks of 168 symbols, with 1024-QAM on four layers.
        ("bits-per-symbol=10,layers=4", 1848000, 1573768, 6),
    ],
)
def test_a_full_band_transport_block(options, n, k, snr):
    code = polarbench.make_code(f"nr-ldpc:{options}", n, k)
    payloads, llrs = noisy_frames(code, 1, snr)
    np.save("payloads.npy", payloads), np.save("llrs.npy", llrs)
    call(f"encode nr-ldpc:{options} payloads.npy -n {n} -k {k} -o words.npy")
    assert 0 < np.mean(np.load("words.npy") != (llrs < 0)) < 0.01
    call(f"decode ldpc@nr-ldpc:{options} llrs.npy -n {n} -k {k} -o out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), payloads)


@pytest.mark.slow
def test_a_full_band_transport_block_is_counted_and_not_estimated():
    rules = {"max_frames": 3, "max_time": None, "estimate": "always", "workers": 1}
    low, high = polarbench.compare("ldpc@nr-ldpc", [3, 7], n=1362816, k=1277992, **rules).points
    assert (low.frame_errors, high.frame_errors, high.frames) == (3, 0, 3)
    assert high.estimate is None
    assert "too long to estimate" in high.estimate_note


def test_a_polar_code_keeps_its_own_limit():
    with refused("a polar code has n up to 1048576"):
        polarbench.make_code("polar", 1362816, 1277992)
