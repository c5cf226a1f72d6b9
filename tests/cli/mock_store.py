"""A small S3 server on the loopback that misbehaves on request.

    mock_store.py FOLDER PORT-FILE LOG

An object is the file FOLDER/BUCKET/KEY. An endpoint ends in /FAULT or /FAULT:N, where FAULT names a
method fault_FAULT below. Requests are counted for each endpoint and bucket from 1. The log has a
line for each: the method, the key, the range. Signatures are checked, for the key `tester`.
"""

import collections
import hashlib
import hmac
import http.server
import re
import socket
import sys
import threading
import time
from pathlib import Path
from urllib.parse import parse_qsl, quote, quote_plus, unquote

FOLDER, PORT_FILE, LOG = map(Path, sys.argv[1:])
SECRET = "hunter2hunter2"
PAGE = 2
counts: collections.Counter[str] = collections.Counter()
lock = threading.RLock()
uploads = threading.Barrier(2)

Answer = tuple[int, dict[str, str], bytes]


def error(status: int, code: str) -> Answer:
    """As S3 does, it shows what it was sent."""
    body = f"<Error><Code>{code}</Code><Message>{SECRET}</Message></Error>"
    return status, {}, body.encode()


def tag_of(file: Path) -> str:
    return f'"{hashlib.md5(file.read_bytes()).hexdigest()}"'


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_: object) -> None:
        pass

    def handle_any(self) -> None:
        self.raw_path, _, query = self.path.partition("?")
        _, fault, bucket, self.key = unquote(self.raw_path).split("/", 3)
        self.query = dict(parse_qsl(query, keep_blank_values=True))
        self.bucket, self.file = FOLDER / bucket, FOLDER / bucket / self.key
        length = int(self.headers.get("Content-Length", 0))
        self.content = self.rfile.read(length)
        if len(self.content) < length:
            raise ConnectionError
        with lock, LOG.open("a") as log:
            counts[fault + bucket] += 1
            self.count = counts[fault + bucket]
            print(self.command, self.key or "-", self.headers.get("Range", length), file=log)
        fault, _, self.argument = fault.partition(":")
        answer = self.check_signature() or getattr(self, "fault_" + fault)()
        if not answer:
            self.connection.shutdown(socket.SHUT_RDWR)
            self.close_connection = True
            return
        status, fields, body = answer
        self.send_response(status)
        for name, value in ({"Content-Length": str(len(body))} | fields).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_PUT = do_DELETE = handle_any

    def check_signature(self) -> Answer | None:
        if self.bucket.name == "public" and self.command == "GET":
            return None
        pattern = r"AWS4-HMAC-SHA256 Credential=(\w+)/(\S+), SignedHeaders=(\S+), Signature=(\w+)"
        if not (given := re.fullmatch(pattern, self.headers.get("Authorization", ""))):
            return error(403, "AccessDenied")
        key_id, scope, names, signature = given.groups()
        if key_id != "tester":
            return error(403, "InvalidAccessKeyId")
        amazons = {name.lower() for name in self.headers if name.lower().startswith("x-amz-")}
        request = [self.command, quote(unquote(self.raw_path), safe="/:")]
        request += ["&".join(f"{n}={quote(v, safe='')}" for n, v in sorted(self.query.items()))]
        request += [f"{name}:{self.headers[name]}" for name in names.split(";")]
        request += ["", names, self.headers["x-amz-content-sha256"]]
        digest = hashlib.sha256("\n".join(request).encode()).hexdigest()
        text = "\n".join(["AWS4-HMAC-SHA256", self.headers["x-amz-date"], scope, digest])
        mac = f"AWS4{SECRET}".encode()
        for part in [*scope.split("/"), text]:
            mac = hmac.digest(mac, part.encode(), "sha256")
        is_right = mac.hex() == signature and amazons <= set(names.split(";"))
        return None if is_right else error(403, "SignatureDoesNotMatch")

    def listing(self) -> Answer:
        """Its pages are tiny, and its tokens need escapes both in XML and in a URL."""
        names = (str(f.relative_to(self.bucket)) for f in self.bucket.rglob("*") if f.is_file())
        after = self.query.get("continuation-token", "").removeprefix("a+b&c=/")
        keys = sorted(k for k in names if k.startswith(self.query["prefix"]) and k.encode().hex() > after)
        body = "<ListBucketResult><EncodingType>url</EncodingType>"
        body += f"<KeyCount>{len(keys[:PAGE])}</KeyCount>"
        body += "".join(f"<Contents><Key>{quote_plus(k, '/')}</Key></Contents>" for k in keys[:PAGE])
        if len(keys) > PAGE:
            token = "a+b&amp;c&#61;/" + keys[PAGE - 1].encode().hex()
            body += f"<NextContinuationToken>{token}</NextContinuationToken>"
        body += f"<IsTruncated>{str(len(keys) > PAGE).lower()}</IsTruncated></ListBucketResult>"
        return 200, {}, body.encode()

    def get(self) -> Answer:
        if not self.file.is_file():
            return error(404, "NoSuchKey")
        data = self.file.read_bytes()
        fields = {"ETag": tag_of(self.file) if len(data) < 1 << 20 else '"large"'}
        if not (asked := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))):
            return 200, fields, data
        start, end = int(asked[1]), min(int(asked[2]) + 1, len(data))
        if start >= end:
            return error(416, "InvalidRange")
        fields["Content-Range"] = f"bytes {start}-{end - 1}/{len(data)}"
        return 206, fields, data[start:end]

    def put(self) -> Answer:
        exists, wanted = self.file.is_file(), self.headers["If-Match"]
        if wanted and not exists:
            return error(404, "NoSuchKey")
        if (wanted and wanted != tag_of(self.file)) or (self.headers["If-None-Match"] and exists):
            return error(412, "PreconditionFailed")
        self.file.parent.mkdir(parents=True, exist_ok=True)
        self.file.write_bytes(self.content)
        return 200, {"ETag": tag_of(self.file)}, b""

    def serve(self) -> Answer:
        with lock:
            if not self.bucket.is_dir():
                return error(404, "NoSuchBucket")
            if self.command == "DELETE":
                self.file.unlink(missing_ok=True)
                return 204, {}, b""
            return self.put() if self.command == "PUT" else self.get() if self.key else self.listing()

    fault_none = serve

    def fault_ignores(self) -> Answer:
        del self.headers[self.argument]
        return self.serve()

    def fault_untagged(self) -> Answer:
        status, _, body = self.serve()
        return status, {}, body

    def fault_norange(self) -> Answer:
        del self.headers["Range"]
        return self.serve()

    def fault_error(self) -> Answer:
        status, _, code = self.argument.partition("-")
        refusal = error(int(status), code)
        return refusal[0], {"Location": "/none" + self.raw_path[self.raw_path.index("/", 1) :]}, refusal[2]

    def fault_flaky(self) -> Answer:
        """Refuses every third request in one of the ways that ask for another try."""
        ways = (503, "SlowDown"), (409, "ConditionalRequestConflict"), (400, "RequestTimeout")
        return self.serve() if self.count % 3 else error(*ways[self.count // 3 % 3])

    def fault_mute(self) -> Answer | None:
        """Does each write, but hangs up without saying so."""
        answer = self.serve()
        return None if self.command == "PUT" and answer[0] == 200 else answer

    def fault_dies(self) -> Answer | None:
        """Does the Nth request without an answer, and none after it."""
        answer = self.serve() if self.count <= int(self.argument) else None
        return answer if self.count < int(self.argument) else None

    def fault_token(self) -> Answer:
        is_right = self.headers["x-amz-security-token"] == self.argument
        return self.serve() if is_right else error(400, "ExpiredToken")

    def fault_listing(self) -> Answer:
        status, fields, body = self.serve()
        if self.key:
            return status, fields, body
        if self.argument == "cut":
            body = body[:-30]
        elif self.argument == "tokenless":
            body = body.replace(b"NextContinuationToken", b"Other").replace(b"false", b"true")
        elif self.argument == "circle":
            ending = b"<NextContinuationToken>z</NextContinuationToken><IsTruncated>true"
            body = re.sub(rb"(<NextCont.*)?<IsTruncated>\w+", ending, body)
        elif self.argument == "stale":
            body = re.sub(rb"<Contents>.*</Contents>", b"", body)
        return status, fields, body

    def fault_held(self) -> Answer:
        """Holds back the writing of segments, or with N their reading, while the bucket has `hold`."""
        if self.key.endswith(".segment") and self.command == (self.argument or "PUT"):
            (self.bucket / "held").touch()
            while (self.bucket / "hold").exists():
                time.sleep(0.01)
        return self.serve()

    def fault_pairs(self) -> Answer:
        """Takes large segments only two at a time."""
        if len(self.content) > 20 << 20:
            uploads.wait(30)
        return self.serve()


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, *arguments) -> None:
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(*arguments)


server = Server(("127.0.0.1", 0), Handler)
PORT_FILE.write_text(f"{server.server_port}\n")
server.serve_forever()
