"""The file system for fsspec."""
import os
import pickle
import subprocess
import sys
import tarfile

import fsspec  # type: ignore
import harc
import rig


class FileSystem(rig.Case):
    def test_fsspec_finds_it_without_an_import(self) -> None:
        harc.create("a.harc", "tree")
        code = "import fsspec; print(fsspec.open('harc://tree/sub/1.txt::a.harc', 'rt').open().read())"
        printed = subprocess.check_output([sys.executable, "-c", code])
        self.assertEqual(printed, self.files["tree/sub/1.txt"] + b"\n")

    def test_it_lists_and_reads_also_where_folders_have_no_entries(self) -> None:
        os.symlink("large", "tree/link")
        self.files["tree/link"] = self.files["tree/large"]
        with tarfile.open("a.tar", "w") as tar:
            for name in self.files:
                tar.add(name, f"./{name}")
        harc.create("bare.harc", self.files)
        harc.create("whole.harc", ".", exclude=["*.harc", "*.tar"])
        for path in ("a.tar", "bare.harc", "whole.harc"):
            fs = fsspec.filesystem("harc", fo=path)
            self.assertEqual(fs.ls("/", detail=False), ["tree"])
            self.assertEqual(fs.find(""), sorted(self.files))
            self.assertEqual(len(fs.glob("tree/sub/?.txt")), 10)
            self.assertEqual(fs.du("tree"), sum(map(len, self.files.values())))
            self.assertTrue(fs.isdir("tree/sub/") and fs.isfile("/tree/link"))
            self.assertFalse(fs.exists("tree/absent"))
            self.assertEqual(fs.cat_file("tree/link", 5, -7), self.files["tree/large"][5:-7])
            self.assertRaises(FileNotFoundError, fs.ls, "absent")
            self.assertRaises(FileNotFoundError, fs.open, "absent")
            self.assertRaises(ValueError, fs.open, "tree/large", "wb")

    def test_open_files_are_pickled_as_dask_does_it(self) -> None:
        harc.add("a.harc", "tree")
        rig.write_files({"tree/sub/1.txt": b"later"})
        harc.add("a.harc", "tree")
        files = fsspec.open_files("harc://tree/sub/1*.txt::a.harc", harc={"snapshot": 1})
        self.assertEqual(len(files), 11)
        self.assertNotEqual(files.fs, fsspec.filesystem("harc", fo="a.harc"))
        os.chdir("tree")
        for each in files:
            copy = pickle.loads(pickle.dumps(each))
            self.assertEqual(copy.fs, each.fs)
            with copy as file:
                self.assertEqual(file.read(), self.files[each.path])

    def test_its_pickle_has_no_secret(self) -> None:
        rig.run("zip", "-qr", "-P", "sesame", "a.zip", "tree/sub")
        fs = fsspec.filesystem("harc", fo="a.zip", passphrase="sesame")
        self.assertEqual(fs.cat("tree/sub/1.txt"), self.files["tree/sub/1.txt"])
        self.assertNotIn(b"sesame", pickle.dumps(fs))
        copy = pickle.loads(pickle.dumps(fs))
        for method in (copy.exists, copy.isfile, copy.find):
            self.assertRaises(harc.EncryptedError, method, "tree")

    @rig.needs("LIBCURL")
    def test_it_reads_from_a_url(self) -> None:
        harc.create("a.harc", "tree")
        with rig.server() as url:
            fs = fsspec.filesystem("harc", fo=f"{url}/hang:9999/a.harc", target_protocol="http")
            self.assertEqual(fs.cat("tree/large"), self.files["tree/large"])
            fs.archive.close()
