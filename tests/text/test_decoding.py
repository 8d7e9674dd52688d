import pytest

from fortify.text.decoding import EncodingError, decode

TEXT = "name: x\nplace: Siilinjärvi\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding)) == (TEXT, None)


def test_a_guess_at_a_code_page_comes_with_its_line():
    assert decode(TEXT.encode("cp1252")) == (TEXT, 2)


@pytest.mark.parametrize("saved", ["iso-8859-2", "utf-8"])
def test_a_declared_encoding_counts_only_if_the_file_is_not_utf_8(saved):
    assert decode("Łódź".encode(saved), "iso-8859-2") == ("Łódź", None)


@pytest.mark.parametrize(
    ("content", "name"),
    [(TEXT.encode() + b"\xe4", "UTF-8"), (TEXT.encode("utf-16") + b"x", "UTF-16")],
)
def test_damage_is_reported_at_its_line(content, name):
    with pytest.raises(EncodingError, match=f"not valid {name}") as raised:
        decode(content)
    assert raised.value.line == 3
