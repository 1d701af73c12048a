import polarbench


def test_it_behaves_like_a_decoder():
    polarbench.check("sc-flip:flips=4")


def test_it_starts_as_sc_and_each_flip_helps():
    entries = ["sc", "sc-flip:flips=0", "sc-flip:flips=2", "sc-flip:flips=16"]
    limits = {"errors": 10**6, "max_frames": 600, "max_time": None}
    results = polarbench.compare(entries, 3, n=128, k=64, code="polar:crc=crc16", **limits)
    sc, none, two, sixteen = (point.frame_errors for point in results.points)
    assert sc == none > two > sixteen
