"""conf/rsyncd.conf, run by a real rsync daemon."""

import subprocess

import pytest

from support import process
from support.rsyncd import Rsyncd

FILE_SIZE = 1 << 20  # all of them together are more than the sockets can buffer
FOLDERS = 32


@pytest.fixture
def publish(tmp_path):
    """Two trees as rpki-ca leaves them: httpd's user's, with `current` a link to the first."""
    for tree in "12":
        for number in range(FOLDERS):
            folder = tmp_path / "publish" / tree / f"class{number}"
            folder.mkdir(parents=True)
            (folder / "object").write_text(tree * FILE_SIZE)
    (tmp_path / "publish/current").symlink_to("1")
    (tmp_path / "publish/next").symlink_to("2")
    process.give_to("www-data", tmp_path / "publish")
    return tmp_path / "publish"


def trees_seen(copy):
    return [path.read_text()[0] for path in copy.glob("*/object")]


@pytest.mark.skipif(not process.IS_ROOT, reason="only root can chroot")
def test_a_transfer_stays_in_the_tree_that_it_began_with(publish, tmp_path):
    copy = tmp_path / "copy"
    with Rsyncd(tmp_path, {"repository": publish / "current"}) as daemon:
        with subprocess.Popen(["rsync", "-r", "--bwlimit=16m", daemon.uri(), copy]) as transfer:
            process.wait_for(lambda: trees_seen(copy), "the first file")
            (publish / "next").rename(publish / "current")
        assert transfer.returncode == 0
        assert trees_seen(copy) == ["1"] * FOLDERS
        assert trees_seen(daemon.fetch(tmp_path / "later")) == ["2"] * FOLDERS


def test_the_repository_is_read_only(publish, tmp_path):
    with Rsyncd(tmp_path, {"repository": publish / "current"}) as daemon:
        assert "class0" in process.run("rsync", daemon.uri()).stdout
        upload = process.run("rsync", __file__, daemon.uri(), status=None)
    assert "module is read only" in upload.stderr
