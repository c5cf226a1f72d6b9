"""What the tests of the module share: a fresh folder, a sample tree, the program and a server."""
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import unittest
import warnings
from pathlib import Path
from typing import Callable, Iterator

import harc

TESTS = Path(__file__).resolve().parents[1]
PATIENCE = int(os.environ.get("HARC_TEST_PATIENCE", 60))
IS_SANITIZED = "LD_PRELOAD" in os.environ
HAS_TSAN = "tsan" in os.environ.get("LD_PRELOAD", "")
ODD_NAME = os.fsdecode(b"tree/odd \xff\x1b[2J")


def needs(feature: str) -> Callable:
    config = (Path(os.environ["HARC_BUILD"]) / "config.h").read_text()
    return unittest.skipIf(f"define HAVE_{feature} 0" in config, f"built without {feature}")


def text(seed: int, size: int) -> bytes:
    draw = random.Random(seed)
    words = [draw.randbytes(4).hex().encode() for _ in range(200)]
    return b" ".join(draw.choices(words, k=size // 9 + 1))[:size]


def without_sanitizer() -> dict[str, str]:
    """Python preloads the sanitizer of the build, which other programs do not bear."""
    return {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}


def run(*words: str) -> str:
    return subprocess.check_output(words, env=without_sanitizer(), text=True)


def write_files(files: dict[str, bytes]) -> None:
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)


def sample_tree() -> dict[str, bytes]:
    files = {f"tree/sub/{number}.txt": text(number, number * 331) for number in range(40)}
    files |= {"tree/large": text(99, 700_000), "tree/[a]*": b"no glob", ODD_NAME: b"odd"}
    write_files(files)
    return files


def overwrite(path: str, offset: int, size: int) -> None:
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * size)


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("it never came true")
        time.sleep(0.01)


@contextlib.contextmanager
def server() -> Iterator[str]:
    """Serves the working folder. Requests are logged in the file "requests"."""
    words = [sys.executable, str(TESTS / "cli" / "mock_server.py"), ".", "port", "requests"]
    with subprocess.Popen(words, env=without_sanitizer()) as process:
        try:
            eventually(lambda: Path("port").exists() and Path("port").read_text())
            yield f"http://127.0.0.1:{Path('port').read_text().strip()}"
        finally:
            process.terminate()


class Case(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        warnings.simplefilter("error", harc.ArchiveWarning)
        self.files = sample_tree()

    def assert_holds_sample(self, archive: harc.Archive, seed: int = 0) -> None:
        for name in random.Random(seed).sample(list(self.files), len(self.files)):
            self.assertEqual(archive.read(name), self.files[name], name)

    def assert_in_child(self, check: Callable[[], None]) -> None:
        child = os.fork()
        if child == 0:
            signal.alarm(PATIENCE)
            try:
                check()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        self.assertEqual(os.waitpid(child, 0)[1], 0)
