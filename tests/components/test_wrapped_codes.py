"""Wrapped codes against a plain model of them, and the decoders of their inner codes."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polarbench
from benchmarks.cluster import local_cluster
from polarbench import WeakSpots, WrappedCode
from polarbench.components.recipes import Recipe
from support import ROOT, counts, noisy_frames, refused


class Twice(polarbench.Code):
    name = family = "twice"
    thread_safe = True

    def encode_batch(self, payload):
        return np.tile(payload, 2)


class Both(polarbench.Decoder):
    """Adds the two LLRs of each bit, and is content if they do not disagree."""

    name, family, thread_safe = "both", "twice", True

    def decode_batch(self, llrs):
        self.seen, (a, b) = llrs.copy(), np.hsplit(llrs.clip(-1e30, 1e30), 2)
        self.clashes = (np.sign(a) * np.sign(b) < 0).sum(axis=1)
        return (a + b < 0).astype(np.uint8)

    def details(self):
        return {"valid": self.clashes == 0, "clashes": self.clashes, "worried": self.clashes > 0}

    def fer_by_luck(self, doubt):
        return doubt / 100


class Odd(polarbench.Crc):
    name, width = "odd", 1

    def checksum(self, payload):
        return (payload.sum(axis=1, keepdims=True) + 1).astype(np.uint8) % 2


class Shuffled(WrappedCode):
    """A polar code whose first bits are sent again, all in another order."""

    name, family = "shuffled", "polar"

    def __init__(self, n, k):
        inner = polarbench.make_code("polar:crc=crc8,design-snr=track", 1 << n.bit_length() - 1, k)
        super().__init__(inner, np.random.default_rng(1).permutation(n) % inner.n)


def on(code, decoder=Both):
    return Recipe.of(decoder, {}).build(code)


@st.composite
def wrappings(draw):
    size, blocks = draw(st.integers(12, 70)), draw(st.integers(1, 3))
    runs = st.tuples(st.integers(-1, 2 * size * blocks), st.integers(1, 90), st.integers(1, 2))
    sent = [
        -1 if start < 0 else (start + i * step) % (2 * size * blocks)
        for start, length, step in draw(st.lists(runs, max_size=8))
        for i in range(length)
    ]
    fillers = sorted(draw(st.sets(st.integers(1, size * blocks - 1), max_size=3)))
    crc = draw(st.sampled_from([None, Odd(), polarbench.make_crc("crc8")]))
    return size, blocks, np.array([0, *sent]), np.array(fillers, int), crc


@given(wrappings())
def test_bits_and_llrs_go_where_a_plain_model_puts_them(wrapping):
    size, blocks, sent, fillers, crc = wrapping
    shortened = fillers // size * 2 * size + fillers % size
    code = WrappedCode(
        Twice(2 * size, size), sent, shortened=shortened, fillers=fillers, crc=crc, blocks=blocks
    )
    rng = np.random.default_rng(0)
    payloads = rng.integers(0, 2, (3, code.k), np.uint8)
    carried = np.zeros((3, blocks * size), np.uint8)
    message = np.hstack([payloads, crc.checksum(payloads)]) if crc else payloads
    carried[:, np.delete(np.arange(blocks * size), fillers)] = message
    words = np.tile(carried.reshape(-1, size), 2).reshape(3, -1)
    assert np.array_equal(code.encode(payloads), words[:, sent] * (sent >= 0))
    assert np.array_equal(pickle.loads(pickle.dumps(code)).encode(payloads), code.encode(payloads))

    llrs = rng.integers(-9, 10, (3, code.n)).astype(np.float32)
    expected = np.zeros(words.shape, np.float32)
    np.add.at(expected, (slice(None), sent[sent >= 0]), llrs[:, sent >= 0])
    expected[:, shortened] = 1e30
    decoder = on(code)
    decoded = decoder.decode(llrs)
    assert np.array_equal(decoder.inner.seen.reshape(3, -1), expected)
    decided = (expected.reshape(-1, 2, size).sum(axis=1) < 0).reshape(3, -1)
    assert np.array_equal(decoded, np.delete(decided, fillers, axis=1)[:, : code.k])


def test_a_frame_is_valid_if_its_blocks_and_all_crcs_are():
    block = WrappedCode(Twice(8, 4), crc=Odd())
    code = WrappedCode(block, crc=Odd(), blocks=2)
    decoder = on(code)
    llrs = np.tile(2 - 4.0 * code.encode([1, 0, 1, 1, 0]), (5, 1))
    llrs[1, [0, 1, 9]] *= -0.5  # corrected, but the inner check complains
    llrs[2, [3, 7]] *= -1  # a block's CRC
    llrs[3, [0, 3, 4, 7]] *= -1  # the outer CRC alone
    llrs[4, [0, 1, 4, 5]] *= -1  # undetected
    assert (decoder.decode(llrs) == [1, 0, 1, 1, 0]).all(axis=1).tolist() == [1, 1, 1, 0, 0]
    details = {name: values.tolist() for name, values in decoder.details().items()}
    assert details == {
        "valid": [1, 0, 0, 0, 1],
        "clashes": [0, 3, 0, 0, 0],
        "worried": [0, 1, 0, 0, 0],
    }
    assert decoder.decode(llrs[:0]).shape == (0, 5)


def test_opposite_certainties_cancel_and_nan_is_refused_wherever_it_is():
    decoder = on(WrappedCode(Twice(2, 1), [0, 0, 1]))
    assert decoder.decode([np.inf, -np.inf, -1]).tolist() == [1]
    assert decoder.inner.seen.tolist() == [[0, -1]]
    for sent in [0, 0, 1], [0, -1, 1]:
        with refused("NaN"):
            on(WrappedCode(Twice(2, 1), sent)).decode([1, np.nan, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sent": [0, 8]}, "sent holds 8, and its positions are -1 to 7"),
        ({"sent": [True, False]}, "no mask"),
        ({"sent": [[0, 1]]}, "flat list"),
        ({"sent": [-1, -1]}, "no bit that depends"),
        ({"fillers": [-1]}, "fillers holds -1"),
        ({"fillers": [0, 1, 2], "crc": Odd()}, "leave none of 4 bits"),
        ({"fillers": [1], "shortened": [1, 2, 5]}, "shortened holds 2, and that bit is not"),
        ({"blocks": 0}, "blocks must be"),
        ({"blocks": 1 << 40}, "blocks must be"),
        ({"crc": "crc8"}, "a built CRC"),
    ],
)
def test_a_bad_wrapping_is_refused(settings, message):
    with refused(message):
        WrappedCode(Twice(8, 4), **settings)


def test_a_decoder_that_cannot_serve_the_inner_code_is_refused():
    class Backwards(Both):
        def decode_batch(self, llrs):
            return super().decode_batch(llrs)[:, ::-1]

    class Aware(Both):
        known_quirks = ("a twist",)

    inner = Twice(32, 16)
    with refused("both cannot serve wrapped: it gets even noiseless frames wrong"):
        on(WrappedCode(inner), Backwards)
    with refused("needs a code of the ldpc family, and wrapped is twice"):
        polarbench.make_decoder("ldpc", WrappedCode(inner))
    inner.quirks = ("a twist",)
    for code in inner, WrappedCode(inner):
        with refused("which has a twist"):
            on(code)
        assert not on(code, Aware).decode(np.ones(32)).any()


def test_an_encoder_that_the_decoder_could_not_follow_is_refused():
    class Inverted(WrappedCode):
        def encode_batch(self, payload):
            return 1 - super().encode_batch(payload)

    with refused("an encode_batch of its own"):
        on(Inverted(Twice(8, 4)))


def test_a_fault_is_blamed_on_the_inner_decoder():
    class Short(Both):
        def decode_batch(self, llrs):
            return super().decode_batch(llrs)[:, 1:]

    with pytest.raises(ValueError, match=r"in the decoder both: ValueError: .* shape \(3, 3\)"):
        on(WrappedCode(Twice(8, 4)), Short)


class Anywhere(WeakSpots):
    """The same sets as a listing, in a form that cannot be read."""

    def __init__(self, listed):
        self.count, self.listed = listed.count, listed

    def draw(self, families, marks, rng):
        self.listed.draw(families, marks, rng)

    def mean_products(self, gains, families):
        return self.listed.mean_products(gains, families)


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_weak_spot_holds_every_copy_of_its_bits(is_listed):
    inner, listed = Twice(4, 2), WeakSpots.listed([[[0, 2], [1, 3]]], 0.5)
    inner.weak_spots = lambda doubt: [listed if is_listed else Anywhere(listed)]
    code = WrappedCode(inner, [0, 2, 0, -1, 1, 4, 6, 5], blocks=2, fillers=[3], shortened=[5])
    sets = [(0, 1, 2), (4,), (5, 6), *([] if is_listed else [()])]
    (spots,), rng = code.weak_spots(0.1), np.random.default_rng(0)
    marks = np.zeros((2000, code.n), bool)
    spots.draw(np.zeros(len(marks), int), marks, rng)
    drawn = [tuple(np.flatnonzero(row)) for row in marks]
    assert [drawn.count(each) / 2000 for each in sets] == pytest.approx(
        [1 / len(sets)] * len(sets), abs=0.04
    )
    gains = rng.random((code.n, 4))
    expected = np.mean([gains[list(each)].prod(axis=0) for each in sets], axis=0)
    assert spots.mean_products(gains, np.array([0]))[0] == pytest.approx(expected)
    assert spots.coverage == ([0.5] if is_listed else 1)


def test_luck_counts_each_block_and_repeat():
    decoder = on(WrappedCode(Twice(4, 2), np.arange(24) % 12, blocks=3))
    assert decoder.fer_by_luck(0.1) == pytest.approx(3 * 0.1**2 / 100)


def test_the_export_is_the_whole_code_or_is_refused():
    code = WrappedCode(Twice(4, 2), [3, 0, 1])
    assert code.export().splitlines()[1:] == ["0 1 0", "1 0 1"]
    with refused("no matrix describes"):
        WrappedCode(Twice(4, 2), crc=Odd()).export()


def test_a_built_in_decoder_answers_as_on_the_inner_code():
    code = Shuffled(160, 64)
    payloads, llrs = noisy_frames(code, 200, 1.0)
    summed = np.zeros((200, 128), np.float32)
    np.add.at(summed, (slice(None), code.structure()["sent"]), llrs)
    wrapped, plain = (polarbench.make_decoder("ssc-list:L=8", each) for each in (code, code.inner))
    decoded = wrapped.decode(llrs)
    assert np.array_equal(decoded, plain.decode(summed))
    assert np.array_equal(wrapped.details()["valid"], plain.details()["valid"])
    assert 0 < (decoded != payloads).any(axis=1).sum() < 150
    assert np.array_equal(wrapped.decode(llrs[7]), decoded[7])
    assert (wrapped.spec, wrapped.code) == (plain.spec, code)


@pytest.mark.slow
def test_a_wrapped_code_is_simulated_stored_and_resumed():
    plugins = [Shuffled, ROOT / "examples" / "my_sc.py"]
    entries = ["mine@shuffled", "sc@shuffled"]
    options = {"n": 160, "k": 64, "max_time": None, "workers": 1, "plugins": plugins}
    results = polarbench.compare(entries, [-9, 2], errors=20, output="a.h5", **options)
    rows = [row[1:] for row in counts(results)]
    assert rows[:2] == rows[2:]
    first, second = results.points[:2]
    assert first.code_id != second.code_id  # the inner code tracks the noise
    assert "polarbench.wrapping=" in first.provenance.sources
    resumed = polarbench.resume("a.h5", errors=30, workers=1, plugins=plugins)
    assert [point.frame_errors for point in resumed.points] == [30] * 4


@pytest.mark.slow
def test_a_built_wrapped_code_counts_alike_here_in_processes_and_on_a_cluster():
    # As in a notebook: no worker could import these.
    class Local(polarbench.Code):
        name = family = "local"

        def encode_batch(self, payload):
            return np.tile(payload, 2)

    class Trained(polarbench.Decoder):
        name, family, thread_safe, weights = "trained", "local", True, 1.0

        def decode_batch(self, llrs):
            return (np.add(*np.hsplit(llrs * self.weights, 2)) < 0).astype(np.uint8)

    class Threaded(WrappedCode):
        thread_safe = True

    def rows(kind, **options):
        code = kind(Local(16, 8), np.arange(40) % 32, crc=polarbench.make_crc("crc6"), blocks=2)
        trained = on(code, Trained)
        trained.inner.weights = np.repeat(np.float32([1, 0.2]), 8)
        entries = {"plain": (Trained, code), "trained": trained}
        return counts(polarbench.compare(entries, 6, errors=50, max_time=None, **options))

    here = rows(Threaded, workers=1)
    assert here[0][1] > here[1][1]  # the poor weights have travelled
    assert rows(WrappedCode, workers=1) == here
    pytest.importorskip("distributed")
    with local_cluster(1) as cluster:
        assert rows(WrappedCode, client=cluster.address) == here


@pytest.mark.slow
def test_a_wrapped_code_and_its_decoder_pass_the_checks():
    polarbench.check("ssc-list:L=8", n=160, k=64, code=Shuffled)
