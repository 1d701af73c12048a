"""Wherever a component returns an array, anything with `__array__` does as well."""

import numpy as np
import pytest

import polarbench
from polarbench import WeakSpots, WrappedCode, make_code, make_crc
from polarbench.components.channels.noise_models import noise_model_of
from polarbench.components.registry import plugins_loaded
from support import counts, slow
from toys import run


class Tensor:
    """It offers nothing else, not even a choice of type."""

    def __init__(self, array):
        self._array = array

    def __array__(self):
        return self._array


def components(wrap):
    class Spots(WeakSpots):
        count, listed = 1, WeakSpots.listed([np.arange(32).reshape(2, 16).T])

        def draw(self, *arguments):
            self.listed.draw(*arguments)

        def mean_products(self, gains, families):
            return wrap(self.listed.mean_products(gains, families))

    class Twice(polarbench.Code):
        name, family, linear, thread_safe = "twice", "twice", True, True

        @classmethod
        def fixed_size(cls):
            return 32, 16

        def encode_batch(self, payload):
            return wrap(np.tile(payload, 2))

        def structure(self):
            return {"copies": wrap(np.array([2]))}

        def generator_matrix(self):
            return wrap(np.tile(np.eye(self.k, dtype=np.uint8), 2))

        parity_check_matrix = generator_matrix

        def weak_spots(self, doubt):
            return [Spots()]

    class Add(polarbench.Decoder):
        name, family, thread_safe = "add", "twice", True

        def decode_batch(self, llrs):
            self.halves = llrs.clip(-1e30, 1e30).reshape(len(llrs), 2, -1)
            return wrap((self.halves.sum(axis=1) < 0).astype(np.uint8))

        def details(self):
            return {"valid": wrap(np.ones(len(self.halves), bool))}

    class Model(polarbench.NoiseModel):
        def __init__(self, mean):
            self.mean = mean

        def llrs(self, bits, deviates):
            signed = self.mean + (2 * self.mean) ** 0.5 * deviates[..., 0]
            return wrap(np.where(bits, -signed, signed).astype(np.float32))

        def log_likelihood_ratios(self, bits, rivals, deviates):
            return wrap(
                -(self.mean + (2 * self.mean) ** 0.5 * deviates) * (bits != rivals)[..., None]
            )

    class Gauss(polarbench.Channel):
        name, thread_safe = "gauss", True

        def transmit(self, codewords, level, rate, rng):
            model = Model(4 * rate * 10 ** (level / 10))
            return model.llrs(codewords, rng.standard_normal((*codewords.shape, 1)))

        def noise_model(self, level, rate):
            return Model(4 * rate * 10 ** (level / 10))

    class Quantiles(Gauss):
        name, noise_model = "quantiles", polarbench.Channel.noise_model

        def llr_quantiles(self, deviates, level, rate):
            model = Model(4 * rate * 10 ** (level / 10))
            return model.llrs(np.zeros(len(deviates), bool), deviates[:, None])

    class Odd(polarbench.Crc):
        name, width, thread_safe = "odd", 1, True

        def checksum(self, payload):
            return wrap(~payload.sum(axis=1, keepdims=True, dtype=np.uint8) & 1)

    class OddMatrix(Odd):
        name = "odd-matrix"

        def matrix(self, k):
            return wrap(np.ones((1, k), np.uint8))

    return [Twice, Add, Gauss, Quantiles, Odd, OddMatrix]


PLAIN, TENSORS = components(np.asarray), components(Tensor)


@pytest.mark.parametrize(("entry", "estimate"), [("add", "never"), slow("osd@twice", "always")])
def test_a_run_has_the_same_results(entry, estimate):
    options = {"channel": "gauss", "estimate": estimate}
    plain, tensors = (
        run(entry, 4, each, output=f"{i}.h5", **options) for i, each in enumerate((PLAIN, TENSORS))
    )
    assert not tensors.failures
    assert counts(polarbench.load("1.h5")) == counts(plain)
    found, expected = tensors.points[0], plain.points[0]
    assert (found.code_id, found.estimate) == (expected.code_id, expected.estimate)
    assert (found.estimate is None) == (estimate == "never")


@pytest.mark.parametrize("channel", TENSORS[2:4])
def test_a_noise_model_answers_in_arrays(channel):
    model = noise_model_of(channel(), 0.0, 0.5, 32)
    llrs = model.llrs(np.eye(2, dtype=np.uint8), np.zeros((2, 2, 1), np.float32))
    np.testing.assert_allclose(llrs.ravel(), [-2, 2, 2, -2], rtol=1e-3)


@pytest.mark.parametrize("crc", ["odd", "odd-matrix"])
def test_a_crc_gives_the_same_codes(crc):
    def words(plugins):
        with plugins_loaded(plugins):
            codes = [
                make_code(f"{each}:construction=pw,crc={crc}", 16, 7) for each in ("polar", "pac")
            ]
            codes.append(WrappedCode(plugins[0](16, 8), crc=make_crc(crc)))
        return [code.encode(np.eye(7, dtype=np.uint8)) for code in codes]

    np.testing.assert_array_equal(words(TENSORS), words(PLAIN))


def test_one_frame_comes_back_as_an_array():
    code = TENSORS[0](4, 2)
    assert code.encode([1, 0]).tolist() == [1, 0, 1, 0]
    assert TENSORS[1](code).decode([-1.0, 2, -3, 4]).tolist() == [1, 0]


@pytest.mark.slow
def test_check_passes_them():
    polarbench.check("add", 32, 16, code="twice", channel="gauss", plugins=TENSORS)
