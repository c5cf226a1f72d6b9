"""One archive in many threads and processes."""
import concurrent.futures
import contextlib
import gc
import multiprocessing
import os
import pickle
import threading
import unittest
from pathlib import Path
from typing import Callable, Iterator

import harc
import rig


@contextlib.contextmanager
def meanwhile(*tasks: Callable[[], object]) -> Iterator[None]:
    """Repeats each task on a thread of its own."""
    stop = threading.Event()

    def repeat(task: Callable[[], object]) -> None:
        task()
        while not stop.is_set():
            task()

    with concurrent.futures.ThreadPoolExecutor(len(tasks)) as pool:
        futures = [pool.submit(repeat, task) for task in tasks]
        try:
            yield
        finally:
            stop.set()
        for future in futures:
            future.result()


class Sharing(rig.Case):
    def test_threads_read_list_and_fail_side_by_side(self) -> None:
        for path in ("a.harc", "a.zip"):
            harc.create(path, "tree", random_access=path == "a.harc")
            archive = harc.open(path)
            with meanwhile(
                lambda: self.assert_holds_sample(archive, 1),
                lambda: self.assertRaisesRegex(KeyError, "absent", archive.read, "absent"),
                lambda: self.assertEqual(len(archive.namelist()), len(self.files) + 2),
            ):
                self.assert_holds_sample(archive)
                archive.extract(path + ".out")
            rig.run("diff", "-r", "tree", path + ".out/tree")

    def test_closing_under_a_reader_is_safe(self) -> None:
        harc.create("a.harc", "tree")
        archive = harc.open("a.harc")
        with self.assertRaisesRegex(ValueError, "closed"):
            with meanwhile(lambda: [archive.read("tree/large") for _ in iter(int, 1)]):
                self.assert_holds_sample(archive)
                archive.close()

    def test_a_child_reads_on_though_the_file_is_gone(self) -> None:
        harc.create("a.harc", "tree")
        archive = harc.open("a.harc")
        os.remove("a.harc")
        self.assert_in_child(lambda: self.assert_holds_sample(archive))
        self.assert_holds_sample(archive)

    @unittest.skipIf(rig.IS_SANITIZED, "a sanitizer's own locks do not survive such a fork")
    def test_a_child_reads_though_threads_were_at_work_at_the_fork(self) -> None:
        harc.create("a.harc", "tree", random_access=True)
        archive = harc.open("a.harc")

        def in_child() -> None:
            self.assert_holds_sample(archive)
            harc.create("child.harc", "tree/large", replace=True)

        with meanwhile(
            archive.namelist,
            lambda: self.assert_holds_sample(archive),
            lambda: harc.create("parent.harc", "tree/large", replace=True),
        ):
            for _ in range(30):
                self.assert_in_child(in_child)

    @rig.needs("LIBCURL")
    @unittest.skipIf(rig.HAS_TSAN, "TSan cannot start threads after a fork among threads")
    def test_parent_and_child_both_read_a_url(self) -> None:
        self.files["noise"] = os.urandom(3 << 20)
        rig.write_files(self.files)
        harc.create("a.harc", ["tree", "noise"], random_access=True)
        with rig.server() as url:
            archive = harc.open(f"{url}/hang:9999/a.harc?signature=hidden")
            archive.read("tree/sub/1.txt")

            def in_child() -> None:
                self.assert_holds_sample(archive)
                archive.close()
                gc.collect()

            self.assert_in_child(in_child)
            self.assert_holds_sample(archive)
            with self.assertRaises(KeyError) as caught:
                archive.read("absent")
            self.assertNotIn("hidden", f"{archive!r} {caught.exception}")
            archive.close()

    @rig.needs("LIBCURL")
    def test_the_secrets_of_a_url_are_not_pickled(self) -> None:
        harc.create("a.harc", "tree")
        with rig.server() as url:
            plain = f"{url}/hang:9999/a.harc"
            self.assert_holds_sample(pickle.loads(pickle.dumps(harc.open(plain))))
            for secret in f"{plain}?signature=hidden", plain.replace("://", "://ann:hidden@"):
                pickled = pickle.dumps(harc.open(secret))
                self.assertNotIn(b"hidden", pickled)
                copy = pickle.loads(pickled)
                self.assertRaisesRegex(harc.EncryptedError, r"unlock\(\)", copy.namelist)
                self.assertRaises(ValueError, copy.unlock, url=f"{url}/other.harc")
                copy.unlock(url=secret)
                self.assert_holds_sample(copy)

    def test_a_folder_is_written_and_read_also_by_a_child(self) -> None:
        self.assertEqual([harc.add("a/", "tree") for _ in range(2)], [1, 2])
        archive = harc.open("a")
        self.assert_in_child(lambda: self.assert_holds_sample(archive))
        self.assert_holds_sample(pickle.loads(pickle.dumps(archive)))

    def test_a_spawned_worker_sees_the_same_snapshot_from_any_folder(self) -> None:
        harc.add("a.harc", "tree")
        archive = harc.open("a.harc")
        rig.write_files({"tree/large": b"later"})
        harc.add("a.harc", "tree", accept_loss=True)
        os.chdir("tree")
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            self.assertEqual(pool.map(archive.read, self.files), list(self.files.values()))
            self.assertRaises(KeyError, pool.apply, archive.read, ["absent"])

    def test_a_copy_refuses_an_archive_that_has_been_replaced(self) -> None:
        harc.create("a.harc", "tree")
        pickled = pickle.dumps(harc.open("a.harc"))
        rig.write_files({"tree/large": b"other"})
        harc.create("a.harc", "tree", replace=True)
        with self.assertRaisesRegex(harc.ChangedError, "a.harc: has been replaced"):
            pickle.loads(pickled).read("tree/large")


class Secrets(rig.Case):
    def test_a_passphrase_is_needed_and_is_not_pickled(self) -> None:
        Path("secret").write_bytes(b"\nopen s\xc3\xa9same\r\n")
        rig.run("harc", "create", "-q", "--passphrase-file", "secret", "a.harc", "tree")
        self.assertRaisesRegex(harc.EncryptedError, "a.harc", harc.open, "a.harc")
        self.assertRaisesRegex(harc.EncryptedError, "a.harc", harc.open, "a.harc", None, "wrong")
        pickled = pickle.dumps(harc.open("a.harc", passphrase="open sésame"))
        self.assertNotIn(b"open s", pickled)
        copy = pickle.loads(pickled)
        self.assertRaisesRegex(harc.EncryptedError, r"unlock\(\)", copy.read, "tree/large")
        copy.unlock(passphrase_file="secret")
        self.assert_holds_sample(copy)
        Path("secret").write_text("open sésame\r\n", encoding="utf-16")
        self.assert_holds_sample(harc.open("a.harc", passphrase_file="secret"))
        for padded in "open sésame \r\n", "\topen sésame\x1a":
            Path("secret").write_text(padded, encoding="utf-8")
            self.assert_holds_sample(harc.open("a.harc", passphrase_file="secret"))
        self.assertRaises(harc.EncryptedError, harc.open, "a.harc", passphrase=" wrong ")
        Path("secret").write_text("open sesame\0\n")
        with self.assertRaisesRegex(harc.InvalidError, "secret: has a NUL"):
            harc.open("a.harc", passphrase_file="secret")

    def test_a_key_is_not_pickled_but_the_name_of_its_file_is(self) -> None:
        Path("key").write_text(rig.run("sh", "-c", "age-keygen 2>/dev/null"))
        secret = Path("key").read_text().split()[-1]
        harc.add("a.harc", "tree/sub", recipients=rig.run("age-keygen", "-y", "key").strip())
        self.assertRaises(harc.EncryptedError, harc.add, "a.harc", "tree")
        harc.add("a.harc", "tree", identity="key")
        by_file = pickle.dumps(harc.open("a.harc", identity=Path("key")))
        by_text = pickle.dumps(harc.open("a.harc", identity=secret))
        self.assertNotIn(secret.encode(), by_file + by_text)
        self.assert_holds_sample(pickle.loads(by_file))
        copy = pickle.loads(pickle.dumps(pickle.loads(by_text)))
        self.assertRaises(harc.EncryptedError, copy.namelist)
        copy.unlock(identity=secret)
        self.assert_holds_sample(copy)
        self.assertRaisesRegex(ValueError, "no secret key", harc.open, "a.harc", identity="tree/large")

    def test_a_passphrase_encrypts_and_a_plain_archive_is_refused(self) -> None:
        harc.create("a.harc", "tree", passphrase="word")
        self.assertRaises(harc.EncryptedError, harc.open, "a.harc")
        harc.add("plain.harc", "tree")
        self.assertRaises(harc.UnsafeError, harc.open, "plain.harc", passphrase="word")
        self.assertRaises(harc.Error, harc.add, "plain.harc", "tree", passphrase="word")

    def test_an_encrypted_zip_takes_its_passphrase_for_each_read(self) -> None:
        rig.run("zip", "-qr", "-P", "word", "a.zip", "tree/sub")
        for passphrase in b"word", b" word ":
            archive = harc.open("a.zip", passphrase=passphrase)
            for name in ("tree/sub/5.txt", "tree/sub/2.txt"):
                self.assertEqual(archive.read(name), self.files[name])
        self.assertRaises(harc.EncryptedError, harc.open("a.zip").read, "tree/sub/5.txt")
