"""Puts HTTPS in front of a loopback server, with a new certificate authority.

tls_front.py PORT FOLDER    writes FOLDER/authority.pem, and prints its own port
"""

import contextlib
import socket
import ssl
import sys
import threading
from pathlib import Path

import trustme


def relay(context: ssl.SSLContext, plain: socket.socket, port: int) -> None:
    with (
        contextlib.suppress(OSError),
        context.wrap_socket(plain, server_side=True) as client,
        socket.create_connection(("127.0.0.1", port)) as server,
    ):
        request = b""
        while not request.endswith(b"\r\n\r\n") and (more := client.recv(4096)):
            request += more
        server.sendall(request)
        while answer := server.recv(1 << 16):
            client.sendall(answer)


def main(port: int, folder: Path) -> None:
    authority = trustme.CA()
    authority.cert_pem.write_to_path(str(folder / "authority.pem"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    while True:
        plain, _ = listener.accept()
        threading.Thread(target=relay, args=(context, plain, port)).start()


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
