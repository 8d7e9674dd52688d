import os
import stat

import pytest

from fortify.output.storage.files import (
    OutputError,
    check_file,
    create_file,
    create_files,
    write_file,
)


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine").write_bytes(b"my work")
    return tmp_path / "mine"


def test_creating_never_replaces_a_file(mine):
    with pytest.raises(OutputError, match="cannot write"):
        create_file(mine, b"new")
    assert mine.read_bytes() == b"my work"


@pytest.mark.parametrize(
    "write", [write_file, lambda path, new: create_files({path: new}, force=True)]
)
def test_a_full_disk_leaves_the_old_file_and_no_other(mine, monkeypatch, write):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match="No space left"):
        write(mine, b"new")
    assert [path.read_bytes() for path in mine.parent.iterdir()] == [b"my work"]


def test_files_are_created_all_or_none(mine):
    table, folder = mine.with_name("table"), mine.with_name("folder")
    folder.mkdir()
    with pytest.raises(OutputError, match=r"cannot write .*folder"):
        create_files({table: "new", mine: "new", folder: "new"}, force=True)
    assert (set(mine.parent.iterdir()), mine.read_bytes()) == ({mine, folder}, b"my work")


def test_writing_keeps_a_link_and_the_permissions(mine):
    mine.chmod(0o640)
    link = mine.with_name("link")
    link.symlink_to(mine)
    write_file(link, b"new")
    assert (mine.read_bytes(), stat.S_IMODE(mine.stat().st_mode)) == (b"new", 0o640)


def test_checking_leaves_nothing_behind(tmp_path):
    check_file(tmp_path / "report.xml")
    assert list(tmp_path.iterdir()) == []
