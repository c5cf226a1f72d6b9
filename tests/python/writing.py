"""Creating, adding and extracting, and interrupting those."""
import os
import signal
import threading
from pathlib import Path
from typing import Callable

import harc
import rig


class Writing(rig.Case):
    def test_the_program_finds_in_an_archive_what_was_asked_for(self) -> None:
        harc.create("a.harc", [Path("sub")], directory="tree", exclude="1*", codec="zstd", threads=1)
        names = rig.run("harc", "list", "a.harc").split()
        self.assertEqual(len(names), 30)
        self.assertIn("sub/2.txt", names)
        self.assertIn("zstd", rig.run("harc", "info", "a.harc"))

    def test_nothing_is_replaced_unless_that_is_asked_for(self) -> None:
        harc.create("a.harc", "tree")
        self.assertRaisesRegex(FileExistsError, "a.harc", harc.create, "a.harc", "tree/sub")
        archive = harc.open("a.harc")
        rig.write_files({"out/tree/large": b"mine"})
        with self.assertRaisesRegex(harc.IncompleteError, "tree/large") as caught:
            archive.extract("out")
        self.assertEqual(caught.exception.filename, "tree/large")
        self.assertEqual(Path("out/tree/large").read_bytes(), b"mine")
        archive.extract(Path("out"), replace=True)
        rig.run("diff", "-r", "tree", "out/tree")
        harc.create("a.harc", "tree/large", replace=True)
        self.assertEqual(harc.open("a.harc").namelist(), ["tree/large"])

    def test_members_are_names_and_not_patterns(self) -> None:
        harc.create("a.harc", "tree")
        archive = harc.open("a.harc")
        archive.extract("out", [])
        archive.extract("out", ["tree/[a]*"])
        self.assertEqual(os.listdir("out/tree"), ["[a]*"])
        self.assertRaisesRegex(harc.Error, "tree/s\\*", archive.extract, "out", "tree/s*")
        self.assert_holds_sample(archive)

    def test_a_job_that_fails_leaves_nothing(self) -> None:
        writers: list[Callable[..., object]] = [harc.create, harc.add]
        for write in writers:
            self.assertRaisesRegex(FileNotFoundError, "absent", write, "a.harc", ["tree", "absent"])
            self.assertRaisesRegex(ValueError, "no paths", write, "a.harc", [])
            self.assertRaisesRegex(ValueError, "empty", write, "a.harc", "tree", passphrase="")
            self.assertRaisesRegex(harc.Error, "nosuch", write, "a.harc", "tree", codec="nosuch")
            self.assertEqual(os.listdir(), ["tree"])

    def test_a_file_that_is_left_out_raises(self) -> None:
        os.mkfifo("tree/fifo")
        with self.assertRaisesRegex(harc.IncompleteError, "tree/fifo"):
            harc.create("a.zip", "tree")
        self.assert_holds_sample(harc.open("a.zip"))


class Interrupting(rig.Case):
    def assert_interrupted(self, call: Callable[[], object], has_begun: Callable[[], object]) -> None:
        def interrupt() -> None:
            rig.eventually(has_begun)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt).start()
        self.assertRaises(KeyboardInterrupt, call)

    def test_creating_stops_and_leaves_nothing(self) -> None:
        rig.write_files({"slow": rig.text(0, 1 << 20) * 64})
        threads = len(os.listdir("/proc/self/task"))
        self.assert_interrupted(
            lambda: harc.create("a.harc", "slow", codec="zstd:level=19", threads=1),
            lambda: len(os.listdir("/proc/self/task")) > threads + 1,
        )
        self.assertCountEqual(os.listdir(), ["tree", "slow"])

    @rig.needs("LIBCURL")
    def test_a_read_from_a_server_that_hangs_stops(self) -> None:
        rig.write_files({"noise": os.urandom(4 << 20)})
        harc.create("a.harc", "noise")
        with rig.server() as url:
            harc.open(f"{url}/hang:99/a.harc").close()
            opening = len(Path("requests").read_text().splitlines())
            archive = harc.open(f"{url}/hang:{opening}/a.harc")
            self.assert_interrupted(
                lambda: archive.read("noise"),
                lambda: len(Path("requests").read_text().splitlines()) > 2 * opening,
            )
            archive.close()
