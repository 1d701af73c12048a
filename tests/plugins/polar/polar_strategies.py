from hypothesis import strategies as st

from polarbench import make_code
from support import write


@st.composite
def codes(draw, largest=6, crcs=("none", "0x3/3")):
    """Any frozen set at all, or a constructed one."""
    crc = draw(st.sampled_from(crcs))
    width = 0 if crc == "none" else 3
    n = 1 << draw(st.integers(2 if width else 1, largest))
    k = draw(st.integers(1, n - width))
    spec = f"polar:crc={crc},systematic={draw(st.booleans())}"
    if draw(st.booleans()):
        return make_code(f"{spec},construction=bhattacharyya", n, k)
    order = write("order.txt", " ".join(map(str, draw(st.permutations(range(n))))))
    return make_code(f"{spec},file={order},holds=best-first,indexing=natural", n, k)
