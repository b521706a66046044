import socket
import subprocess
import sys
from contextlib import closing, suppress

from tests.parsers.serving.support import FORM, Client, answer_on, wait_until
from tests.support import CHECKOUT, treeshift
from treebanks import loads


def test_sigterm_lets_a_request_finish_and_no_text_is_logged(model, tmp_path):
    (tmp_path / "second").symlink_to(model)
    keys = f"model=[{model}/,{tmp_path}/second]", "port=0", "compile=false"
    command = sys.executable, "-m", "parsers", "serve", *keys
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

    def is_listening():
        with suppress(ConnectionError):
            return client.request("/models")

    with subprocess.Popen(command, cwd=CHECKOUT, **pipes) as server:
        try:
            line = server.stdout.readline()
            assert line.startswith(f"Serving {model.name}, second at http://127.0.0.1:")
            client = Client(int(line.rpartition(":")[2]))
            client.request("/process?input=horizontal&parser&data=private").json()
            client.request("/process?parser&data=private").refuses(400)
            with closing(client.connect()) as connection:
                start, rest = "input=horizontal&parser=&data=", b"Ada reads"
                length = {"Content-Length": str(len(start) + len(rest))}
                connection.request("POST", "/process", start, FORM | length)
                assert is_listening()
                server.terminate()
                wait_until(lambda: not is_listening())
                connection.send(rest)
                assert 0 in loads(answer_on(connection).json()["result"])[0].heads
            assert server.communicate(timeout=60)[0] == "treeshift: stopped by SIGTERM.\n"
        finally:
            server.kill()


def test_bad_keys_are_refused_before_a_model_loads():
    treeshift("serve", "model=[a/ewt,b/ewt]").fails("two models have the name 'ewt'")
    treeshift("serve", "model=a", "max_queue=0").fails("max_queue is 0")
    treeshift("serve", "model=a", "host=''").fails("host is ''")
    treeshift("serve", "model=a", "origins=[tool.example]").fails("https://example.org")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        treeshift("serve", "model=a", f"port={port}").fails(f"port {port}", "in use")
