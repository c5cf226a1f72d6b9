"""An HTTP server on the loopback that misbehaves on request.

    mock_server.py FOLDER PORT-FILE LOG

A URL is /FAULT/FILE or /FAULT:N/FILE, where FAULT names a method fault_FAULT below. Requests are
counted for each path from 1. The log has a line for each: the client's port, the path, the range.
"""
import collections
import gzip
import http.server
import os
import re
import socket
import struct
import sys
import threading
from pathlib import Path

FOLDER, PORT_FILE, LOG = map(Path, sys.argv[1:])
counts: collections.Counter[str] = collections.Counter()
lock = threading.Lock()
held_back = []
overlapped = threading.Event()


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_GET(self):
        path, _, self.query = self.path.partition("?")
        _, fault, self.name = path.split("/", 2)
        fault, _, self.argument = fault.partition(":")
        with lock, LOG.open("a") as log:
            counts[path] += 1
            self.count = counts[path]
            print(self.client_address[1], path, self.headers.get("Range", "whole"), file=log)
        if not (FOLDER / self.name).is_file():
            return self.refuse(404)
        self.size = (FOLDER / self.name).stat().st_size
        self.fields: dict[str, object] = {"ETag": '"one"'}
        self.status, self.start, self.end = 200, 0, self.size
        if asked := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")):
            self.status, self.start = 206, int(asked[1])
            self.end = min(int(asked[2] or self.size) + 1, self.size)
        try:
            getattr(self, "fault_" + fault)()
        except ConnectionError:
            self.close_connection = True

    def do_CONNECT(self):
        """As a proxy, it refuses with the status that is the port asked for."""
        with lock, LOG.open("a") as log:
            print(self.client_address[1], "/connect/", "whole", file=log)
        self.refuse(int(self.path.rpartition(":")[2]))

    def send_head(self, status, fields):
        self.send_response(status)
        for name, value in fields.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()

    def refuse(self, status, **fields):
        self.send_head(status, {"Content-Length": 5, **fields})
        self.wfile.write(b"sorry")

    def begin(self):
        """Sends the headers, and returns the body."""
        fields = {"Content-Length": str(self.end - self.start)}
        if self.status == 206:
            fields["Content-Range"] = f"bytes {self.start}-{self.end - 1}/{self.size}"
        self.send_head(self.status, {**fields, **self.fields})
        with (FOLDER / self.name).open("rb") as file:
            return os.pread(file.fileno(), self.end - self.start, self.start)

    def serve(self):
        if self.status == 206 and self.start >= self.size:
            return self.refuse(416)
        self.wfile.write(self.begin())

    def ignore_range(self):
        self.status, self.start, self.end = 200, 0, self.size

    def reset(self):
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        os.close(self.connection.detach())
        self.close_connection = True

    def hang(self):
        self.rfile.read()
        self.close_connection = True

    def is_one_of_first(self):
        return self.count <= int(self.argument)

    fault_none = serve

    def fault_presigned(self):
        """As a strict object store. It also lacks HEAD, as all of this server does."""
        refused = "If-Match" in self.headers or "=-" in self.headers.get("Range", "")
        if refused or self.headers["Accept-Encoding"] != "identity":
            return self.refuse(412)
        return self.serve() if self.query == "sig=a%2Fb%3D&expires=9" else self.refuse(403)

    def fault_password(self):
        known = self.headers["Authorization"] == "Basic YW5uOmh1bnRlcjI="  # ann:hunter2
        return self.serve() if known else self.refuse(401)

    def fault_anonymous(self):
        return self.refuse(400) if "Authorization" in self.headers else self.serve()

    def fault_status(self):
        self.refuse(int(self.argument))

    def fault_busy(self):
        """Gives the status to the first and the third request."""
        return self.fault_status() if self.count in (1, 3) else self.serve()

    def fault_wait(self):
        self.refuse(429, **{"Retry-After": self.argument})

    def fault_outage(self):
        return self.refuse(503) if (FOLDER / "outage").exists() else self.serve()

    def fault_reset(self):
        """Cuts the first N replies in the middle."""
        if not self.is_one_of_first():
            return self.serve()
        body = self.begin()
        self.wfile.write(body[: len(body) // 2])
        self.reset()

    def fault_silent(self):
        self.reset()

    def fault_cuthead(self):
        """Closes the first and the third reply after N bytes of the headers."""
        if self.count not in (1, 3):
            return self.serve()
        head = b"HTTP/1.1 206 Partial Content\r\nServer: mock\r\nContent-Length: 9\r\n\r\n"
        self.wfile.write(head[: int(self.argument)])
        self.close_connection = True

    def fault_encoded(self):
        """Compresses the file, or with the argument "not" only says so."""
        body = (FOLDER / self.name).read_bytes()
        body = body if self.argument == "not" else gzip.compress(body, 1)
        self.send_head(200, {"Content-Encoding": "gzip", "Content-Length": len(body)})
        self.wfile.write(body)

    def fault_mirrors(self):
        """Names a mirror that soon fails for good, and then one of the kind N."""
        kind = "dying" if self.count == 1 else self.argument
        self.refuse(302, Location=f"/mirror:{kind}-{self.argument}/{self.name}")

    def fault_mirror(self):
        kind = self.argument.partition("-")[0]
        self.fields["ETag"] = f'"{kind}{self.count if kind == "changing" else ""}"'
        if kind != "undated":
            self.fields["Last-Modified"] = f"Mon, 01 Jan 2024 00:00:0{int(kind == 'newer')} GMT"
        return self.refuse(503) if kind == "dying" and self.count > 1 else self.serve()

    def fault_stall(self):
        """Stops in the middle of the second reply."""
        if self.count != 2:
            return self.serve()
        body = self.begin()
        self.wfile.write(body[: len(body) // 2])
        self.hang()

    def fault_hang(self):
        """Answers only the first N requests."""
        return self.serve() if self.is_one_of_first() else self.hang()

    def fault_norange(self):
        self.ignore_range()
        self.serve()

    def fault_refuserange(self):
        return self.fault_status() if self.status == 206 else self.serve()

    def fault_laterange(self):
        """Stops giving ranges after N requests."""
        return self.serve() if self.is_one_of_first() else self.fault_norange()

    def fault_norangecut(self):
        """Without ranges, closes the first reply in the middle. The second has the ETag N."""
        self.ignore_range()
        if self.count > 1:
            self.fields["ETag"] = f'"{self.argument}"'
            return self.serve()
        self.wfile.write(self.begin()[: self.size // 2])
        self.close_connection = True

    def fault_chunked(self):
        self.fields.update({"Content-Length": None, "Transfer-Encoding": "chunked"})
        body = self.begin()
        self.wfile.write(b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body))

    def fault_nolength(self):
        self.ignore_range()
        self.fault_chunked()

    def fault_nototal(self):
        if self.status == 206:
            self.fields["Content-Range"] = f"bytes {self.start}-{self.end - 1}/*"
        self.serve()

    def fault_short(self):
        self.end = min(self.end, self.start + 50_000)
        self.serve()

    def fault_early(self):
        self.start -= self.start % 100_000
        self.serve()

    def fault_late(self):
        self.start += self.count > 1
        self.serve()

    def fault_badrange(self):
        self.fields["Content-Range"] = "bytes 9-2/99999999999999999999999"
        self.serve()

    def fault_weaktag(self):
        self.fields["ETag"] = 'W/"one"' if self.count % 2 else '"one"'
        self.serve()

    def fault_changed(self):
        """After the first reply, the tag, the date or the length is another."""
        later = self.count > 1
        self.fields["ETag"] = f'"{later}"' if self.argument == "tag" else None
        if self.argument == "weak":
            self.fields["ETag"] = 'W/"one"'
        if self.argument in ("date", "weak"):
            self.fields["Last-Modified"] = f"Mon, 01 Jan 2024 00:00:0{int(later)} GMT"
        self.size += later and self.argument == "length"
        return self.refuse(416) if later and self.argument == "shrunk" else self.serve()

    def fault_moved(self):
        self.refuse(int(self.argument), Location=f"/presigned/{self.name}?sig=a%2Fb%3D&expires=9")

    def fault_elsewhere(self):
        self.refuse(302, Location=(FOLDER / "location").read_text().strip())

    def fault_loop(self):
        self.refuse(302, Location=self.path)

    def fault_ticket(self):
        """Redirects to an address that serves two requests."""
        self.refuse(302, Location=f"/expiring:{self.count}/{self.name}")

    def fault_expiring(self):
        return self.serve() if self.count <= 2 else self.refuse(403)

    def fault_overlap(self):
        """From the Nth byte on, holds back each reply until three requests have waited at once."""
        if int(self.argument) <= self.start < self.size - 4_000_000:
            held_back.append(self)
            if len(held_back) >= 3:
                overlapped.set()
            if not overlapped.wait(20):
                return self.refuse(400)
        return self.serve()


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, *arguments):
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(*arguments)


server = Server(("127.0.0.1", 0), Handler)
PORT_FILE.write_text(f"{server.server_port}\n")
server.serve_forever()
