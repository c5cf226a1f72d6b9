"""Listing and reading, in each kind of archive."""
import io
import os
import pickle
import random
import tarfile
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import harc
import rig


class Reading(rig.Case):
    def test_each_kind_of_archive_gives_its_members(self) -> None:
        harc.create("plain.harc", "tree")
        harc.create("random.harc", ["tree"], random_access=True)
        harc.add("added.harc", ["tree"], random_access=True)
        harc.create("a.zip", ["tree"])
        harc.create("a.tar.gz", ["tree"])
        for name in ("plain.harc", "random.harc", "added.harc", "a.zip", "a.tar.gz"):
            with self.subTest(name), harc.open(Path(name)) as archive:
                self.assertCountEqual(archive.namelist(), [*self.files, "tree/", "tree/sub/"])
                self.assert_holds_sample(archive)
                self.assertEqual(archive.read(os.fsencode(rig.ODD_NAME)), b"odd")
                self.assertEqual(archive.read(Path("tree/large")), self.files["tree/large"])
                self.assertEqual(archive.read("tree/sub/"), b"")
                self.assertIn("tree/sub", archive)
                self.assertNotIn("tree/*", archive)

    def test_the_archives_of_earlier_releases_are_read(self) -> None:
        compared = 0
        for path in sorted((rig.TESTS / "golden").rglob("*.harc")):
            try:
                archive = harc.open(path)
            except harc.EncryptedError:
                continue
            for entry in {each.name: each for each in archive.infolist()}.values():
                if entry.type == "file" and entry.size < 1 << 24:
                    self.assertEqual(len(archive.read(entry.name)), entry.size, (path, entry))
                    compared += 1
        self.assertGreater(compared, 50)

    def test_a_zip_reads_as_in_zipfile(self) -> None:
        with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as made, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            for name in ("b/", "b/é", "twice", "a", "twice"):
                made.writestr(name, b"" if name == "b/" else rig.text(len(made.namelist()), 999))
        with zipfile.ZipFile("a.zip") as theirs, harc.open("a.zip") as ours:
            self.assertEqual(ours.namelist(), theirs.namelist())
            for name in theirs.namelist():
                self.assertEqual(ours.read(name), theirs.read(name))
                self.assertEqual(ours.getinfo(name).file_size, theirs.getinfo(name).file_size)

    def test_stat_and_infolist_give_what_was_on_disk(self) -> None:
        os.chmod("tree/large", 0o751)
        os.utime("tree/large", ns=(0, -1_500_000_001))
        os.link("tree/large", "tree/same")
        os.symlink("large", "tree/link")
        harc.create("a.harc", "tree")
        archive = harc.open("a.harc")
        large = harc.Entry(
            "tree/large", "file", 700_000, -1_500_000_001, 0o751, os.getuid(), os.getgid(), None
        )
        self.assertEqual(archive.stat("tree/large"), large)
        self.assertEqual(archive.stat("tree/same"), large._replace(name="tree/same"))
        self.assertEqual(archive.stat("tree/link").link, "large")
        self.assertTrue(archive.stat("tree/sub").is_dir())
        self.assertEqual(archive.infolist(), [archive.stat(name) for name in archive.namelist()])

    def test_links_are_followed_only_within_the_archive(self) -> None:
        links = {"up": "../tree/sub", "two": "up/7.txt", "loop": "loop", "gone": "nowhere"}
        links |= {"out": "../../tree/large", "absolute": "/tree/large"}
        for name, target in links.items():
            os.symlink(target, f"tree/{name}")
        os.link("tree/large", "tree/same")
        os.mkfifo("tree/fifo")
        for path in ("a.harc", "a.tar"):
            harc.create(path, "tree")
            archive = harc.open(path)
            self.assertEqual(archive.read("tree/same"), self.files["tree/large"])
            self.assertEqual(archive.read("tree/two"), self.files["tree/sub/7.txt"])
            self.assertEqual(archive.open("tree/up/8.txt").read(), self.files["tree/sub/8.txt"])
            for name in ("loop", "gone", "out", "absolute"):
                with self.assertRaisesRegex(harc.MemberNotFoundError, f"tree/{name}: "):
                    archive.read(f"tree/{name}")
            self.assertRaises(IsADirectoryError, archive.read, "tree/up")
            self.assertRaisesRegex(harc.InvalidError, "not a regular", archive.open, "tree/fifo")

    def test_an_open_member_seeks_and_reads_as_a_file_does(self) -> None:
        content = self.files["tree/large"]
        harc.create("plain.harc", "tree")
        harc.create("random.harc", "tree", random_access=True)
        harc.create("a.zip", "tree")
        draw = random.Random(1)
        for path, in_memory in ("plain.harc", 0), ("random.harc", 0), ("a.zip", 0), ("a.zip", 1e6):
            with mock.patch("harc._archive._LARGEST_COPY_IN_MEMORY", in_memory):
                ours, theirs = harc.open(path).open("tree/large"), io.BytesIO(content)
            for _ in range(60):
                place = draw.randrange(len(content) + 1000)
                whence = draw.randrange(3)
                offset = place - (0, theirs.tell(), len(content))[whence]
                self.assertEqual(ours.seek(offset, whence), theirs.seek(offset, whence))
                size = draw.choice((-1, 0, 1, 5000, 300_000))
                self.assertEqual(ours.read(size), theirs.read(size))
                self.assertEqual(ours.tell(), theirs.tell())
            self.assertRaises(OSError, ours.seek, -1)

    def test_a_large_sparse_file_is_read_whole(self) -> None:
        with open("sparse", "wb") as file:
            for offset in (0, (16 << 20) - 2, 20 << 20):
                file.seek(offset)
                file.write(b"data")
        harc.create("a.harc", "sparse")
        self.assertTrue(harc.open("a.harc").read("sparse") == Path("sparse").read_bytes())

    def test_snapshots_are_chosen_by_number(self) -> None:
        for number in (1, 2, 3):
            rig.write_files({"tree/n": b"%d" % number})
            self.assertEqual(harc.add("a.harc", "tree"), number)
        for asked, shown in (None, 3), (1, 1), (-2, 2):
            archive = harc.open("a.harc", snapshot=asked)
            self.assertEqual((archive.snapshot, archive.read("tree/n")), (shown, b"%d" % shown))
        self.assertRaisesRegex(harc.NotFoundError, "snapshot 4", harc.open, "a.harc", 4)


class Errors(rig.Case):
    def test_each_names_the_file_and_the_cause(self) -> None:
        with self.assertRaisesRegex(FileNotFoundError, "absent.harc: .*No such file") as caught:
            harc.open("absent.harc")
        self.assertEqual(caught.exception.filename, os.path.abspath("absent.harc"))
        with self.assertRaisesRegex(harc.NotAnArchiveError, "large: .*not an archive"):
            harc.open("tree/large")
        harc.create("a.harc", "tree")
        with harc.open("a.harc") as archive:
            for method in ("read", "stat", "open"):
                with self.assertRaisesRegex(KeyError, r"a.harc: no\\x1b: is not in the") as missing:
                    getattr(archive, method)("no\x1b")
            self.assertRaisesRegex(ValueError, "null", archive.read, "tree/large\0")
            self.assertRaises(ValueError, archive.open, "tree/large", "w")
            member = archive.open("tree/large")
        self.assertRaisesRegex(ValueError, "closed", archive.read, "tree/large")
        self.assertRaisesRegex(ValueError, "closed", member.read)
        copy = pickle.loads(pickle.dumps(missing.exception))
        self.assertEqual((type(copy), copy.filename), (harc.MemberNotFoundError, "no\x1b"))

    def test_damage_costs_only_the_members_that_it_hits(self) -> None:
        rig.run("harc", "create", "-q", "--random-access", "--parity", "0", "a.harc", "tree")
        rig.overwrite("a.harc", 20_000, 10)
        archive = harc.open("a.harc")
        for _ in range(2):
            with self.assertRaisesRegex(harc.DamagedError, "a.harc: .*tree/large"):
                archive.read("tree/large")
            del self.files["tree/large"]
            self.assert_holds_sample(archive)
            self.files["tree/large"] = b""
        with self.assertRaisesRegex(harc.IncompleteError, "tree/large"):
            archive.extract("out")
        self.assertEqual(sorted(os.listdir("out/tree/sub")), sorted(os.listdir("tree/sub")))

    def test_healed_damage_is_a_warning(self) -> None:
        rig.run("harc", "create", "-q", "--parity", "20", "a.harc", "tree")
        rig.overwrite("a.harc", 20_000, 10)
        with self.assertWarnsRegex(harc.ArchiveWarning, "a.harc: "):
            self.assert_holds_sample(harc.open("a.harc"))

    def test_a_listing_that_lacks_entries_raises(self) -> None:
        with tarfile.open("a.tar", "w") as tar:
            tar.add("tree")
        os.truncate("a.tar", 100_000)
        with warnings.catch_warnings(), self.assertRaisesRegex(harc.IncompleteError, "a.tar"):
            warnings.simplefilter("ignore", harc.ArchiveWarning)
            harc.open("a.tar").namelist()
