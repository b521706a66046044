import pytest

from parsers.annotators.addresses import find_addresses, is_address

ADDRESSES = [
    "https://tides.example.net/Maps/North_(sea)?day=3&to=4#top",
    "http://localhost:8080/a/",
    "ftp://user@files.example.org/x.tar.gz",
    "https://ru.example.org/wiki/Москва",
    "https://ja.example.org/wiki/東京",
    "www.gärten.example",
    "WWW.EXAMPLE.ORG",
    "shop.example.co.uk",
    "Example.com",
    "wetter.de",
    "doi.org/10.1000/xyz.123",
    "notes.example.blog/first-post",
    "ann.o'neil+news@mail.example.ac.nz",
    "mailto:Post_Room@example.org",
]


@pytest.mark.parametrize("address", ADDRESSES)
@pytest.mark.parametrize("frame", ["{}", "at {}.", "({}), or", "<{}>!", '"{}"?', "去{}。", "{}..."])
def test_an_address_is_found_without_the_punctuation_around_it(address, frame):
    text = frame.format(address)
    assert [text[start:end] for start, end in find_addresses(text)] == [address]
    assert is_address(address)


@pytest.mark.parametrize(
    "text", ["e.g. this", "3.14", "the end.It was", "Ph.D.", "a.m.", "@home", "left.then", "i.v."]
)
def test_other_words_with_full_stops_are_no_addresses(text):
    assert not list(find_addresses(text))
