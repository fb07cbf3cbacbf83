# SPDX-License-Identifier: MIT
"""The examples in docs/python.md and examples/."""
import doctest
import json
import re
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

from support import PATIENCE, TOP


def start(example, *args):
    return subprocess.Popen([sys.executable, "-S", TOP / "examples" / example, *args],
                            stdout=subprocess.PIPE, text=True)


def test_the_page():
    page = (TOP / "docs/python.md").read_text()
    test = doctest.DocTestParser().get_doctest(
        re.sub(r"(?m)^```.*", "", page), {"__name__": "page"}, "python.md", "docs/python.md", 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test) == (0, page.count(">>> "))


def test_workers():
    lines = start("workers.py").communicate(timeout=PATIENCE)[0].splitlines()
    assert sorted(lines) == [f"{region} {how}" for region in ("east", "north", "south")
                             for how in ("computed", "shared", "shared", "shared")]


def test_http_front(cache):
    def ask(method, path, body=None, **headers):
        connection = HTTPConnection(url.netloc, timeout=PATIENCE)
        connection.request(method, url.path + path, body, headers)
        with connection.getresponse() as response:
            return response.status, response.read()

    with start("http_front.py", "0") as server:
        try:
            url = urlsplit(server.stdout.readline().strip())
            assert url.hostname == "127.0.0.1"
            assert ask("GET", "/a%20b")[0] == 404
            assert ask("PUT", "/a%20b", b"\0\xff") == (204, b"")
            assert ask("GET", "/a%20b") == (200, b"\0\xff")
            assert ask("PUT", "/big", **{"Content-Length": 1 << 30})[0] == 413
            assert ask("PUT", "/bad", **{"Content-Length": -1})[0] == 411
            assert (ask("GET", "/")[0], ask("GET", "d")[0]) == (400, 404)
            assert json.loads(ask("GET", "")[1]) == {"size": 1}
            assert cache == {b"a b": b"\0\xff"}
        finally:
            server.kill()
