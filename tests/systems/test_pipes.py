"""On Windows a pipe says that it can seek, is always at 0, and is closed with another error."""

import errno
import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from stand_ins import pretend

from polarbench.io import windows
from polarbench.io.sample_writer import write_frames
from polarbench.io.samples import SampleReader
from support import COMMAND, refused

FRAMES = np.random.default_rng(0).normal(size=(2000, 8)).astype("f4")


class WindowsPipe(io.FileIO):
    def seekable(self):
        return True

    def seek(self, *_):
        return 0

    def tell(self):
        return 0


def written(form):
    reading, writing = os.pipe()
    with open(reading, "rb") as source, ThreadPoolExecutor(1) as pool:
        content = pool.submit(source.read)
        with io.BufferedWriter(WindowsPipe(writing, "w")) as stream:
            write_frames(stream, form, [FRAMES])
        return content.result()


def read(content):
    def feed():
        with open(writing, "wb") as sink:
            sink.write(content)

    reading, writing = os.pipe()
    with ThreadPoolExecutor(1) as pool, io.BufferedReader(WindowsPipe(reading)) as stream:
        pool.submit(feed)
        return np.concatenate(list(SampleReader(stream, "stdin", 8, holds_bits=False).frames()))


@pytest.mark.parametrize("save", [np.savez, lambda file, x: np.save(file, np.asfortranarray(x))])
def test_a_format_that_needs_seeking_is_read_from_a_pipe(save):
    save(file := io.BytesIO(), FRAMES)
    np.testing.assert_array_equal(read(file.getvalue()), FRAMES)


def test_an_archive_goes_through_a_pipe_whole():
    np.testing.assert_array_equal(np.load(io.BytesIO(written("npz")))["frames"], FRAMES)


def test_a_header_that_could_not_be_mended_is_refused():
    with refused("cannot go to a pipe"):
        written("npy")


def test_a_closed_pipe_is_told_from_a_bad_name(monkeypatch):
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        pretend(patch, "win32", windows)
        assert windows.is_closed_stdout(OSError(errno.EINVAL, "Invalid argument"))
        assert not windows.is_closed_stdout(OSError(errno.EINVAL, "Invalid argument", "a?.h5"))


@pytest.mark.slow
def test_a_reader_that_leaves_early_causes_no_traceback():
    ends = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "export", "802.3an"], **ends) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 1)
