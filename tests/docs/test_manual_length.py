from manual import PAGES, name_of

MOST_WORDS = 18_000


def test_the_hand_written_manual_stays_short():
    """Facts about one name belong in its docstring, which the generated reference shows."""
    words = {name_of(page): len(page.read_text("utf-8").split()) for page in PAGES}
    assert sum(words.values()) < MOST_WORDS, words
