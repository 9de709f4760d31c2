"""A TCP relay that can cut, stall and throttle its connections."""

import socket
import threading
import time
from contextlib import suppress
from typing import Literal

Fault = Literal["cut", "stall", "throttle"]
THROTTLED_BYTES_PER_SECOND = 2000


def aws_throttling(request: bytes) -> bytes | None:
    """How AWS refuses a request that starts with these bytes."""
    if not request.startswith((b"POST ", b"PUT ", b"GET ", b"HEAD ", b"DELETE ")):
        return None
    if b"x-amz-target" in request.lower():
        status, body = b"400 Bad Request", b'{"__type": "ThrottlingException"}'
    else:
        status, body = b"503 Slow Down", b"<Error><Code>SlowDown</Code></Error>"
    head = b"HTTP/1.1 %s\r\nConnection: close\r\nContent-Length: %d\r\n\r\n"
    return head % (status, len(body)) + body


class Relay:
    def __init__(self, upstream: int, is_aws: bool = False) -> None:
        self.upstream = upstream
        self.is_aws = is_aws
        self.fault: Fault | None = None
        self.open: set[socket.socket] = set()
        self.listener = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def set_fault(self, fault: Fault | None) -> None:
        self.fault = fault
        if fault == "cut":
            self.close(*self.open)

    def close(self, *connections: socket.socket) -> None:
        for connection in connections:
            self.open.discard(connection)
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def accept(self) -> None:
        while True:
            client, _ = self.listener.accept()
            try:
                server = socket.create_connection(("127.0.0.1", self.upstream))
            except OSError:
                client.close()
                continue
            self.open |= {client, server}
            for ends in (client, server), (server, client):
                threading.Thread(target=self.copy, args=ends, daemon=True).start()

    def copy(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while (data := source.recv(1 << 16)) and self.fault != "cut":
                while self.fault == "stall":
                    time.sleep(0.1)
                if self.fault == "throttle" and not self.is_aws:
                    time.sleep(len(data) / THROTTLED_BYTES_PER_SECOND)
                elif self.fault == "throttle" and (refusal := aws_throttling(data)):
                    source.sendall(refusal)
                    break
                sink.sendall(data)
        self.close(source, sink)
