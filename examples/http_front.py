#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Usage: http_front.py [PORT]

Serves the cache on loopback, to every user of the host:

    PUT /api/cache/KEY    stores the body
    GET /api/cache/KEY    the value, or 404
    GET /api/cache        {"size": ENTRIES}
"""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_to_bytes, urlsplit

import lrucache

ROOT = "/api/cache"
cache = lrucache.Cache()


class Front(BaseHTTPRequestHandler):
    def reply(self, body: bytes, kind: str = "application/octet-stream") -> None:
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def get(self, key: bytes) -> None:
        self.reply(cache[key])

    def put(self, key: bytes) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            self.send_error(411)
        elif int(length) > cache.stats()["max_value"]:
            self.send_error(413)
        elif len(value := self.rfile.read(int(length))) == int(length):
            cache[key] = value
            self.send_response(204)
            self.end_headers()

    def route(self) -> None:
        path = urlsplit(self.path).path
        try:
            if path.startswith(f"{ROOT}/"):
                method = self.put if self.command == "PUT" else self.get
                method(unquote_to_bytes(path.removeprefix(f"{ROOT}/")))
            elif (self.command, path) == ("GET", ROOT):
                self.reply(json.dumps({"size": len(cache)}).encode(), "application/json")
            else:
                self.send_error(404)
        except KeyError:
            self.send_error(404)
        except ValueError as error:
            self.send_error(400, explain=str(error))
        except OSError as error:
            self.send_error(507, explain=str(error))

    do_GET = do_PUT = route


if __name__ == "__main__":
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 8080
    with ThreadingHTTPServer(("127.0.0.1", port), Front) as server:
        print(f"http://127.0.0.1:{server.server_port}{ROOT}", flush=True)
        server.serve_forever()
