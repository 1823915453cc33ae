"""A loopback relay to the tests' PostgreSQL, which fails as networks do."""

import contextlib
import select
import socket
import threading

COMMIT = b"COMMIT\0"


class Relay:
    def __init__(self, target_port):
        self._target = "127.0.0.1", target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._flowing, self._closing = threading.Event(), threading.Event()
        self._flowing.set()
        self._threads = [threading.Thread(target=self._accept)]
        self._on_commit = None
        self._holds_next_connection = False
        self._release = threading.Event()
        self.is_holding = False

    def __enter__(self):
        self._threads[0].start()
        return self

    def __exit__(self, *_):
        for event in self._closing, self._flowing, self._release:
            event.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def freeze(self):
        """Connections stay open, and new ones are accepted, but nothing gets through."""
        self._flowing.clear()

    def redirect(self, target_port):
        """For new connections only."""
        self._target = "127.0.0.1", target_port

    def thaw(self):
        self._flowing.set()

    def lose_next_commit(self):
        """The connection breaks before the server has the COMMIT."""
        self._on_commit = lambda client, server, data: None

    def lose_next_acknowledgement(self):
        """The connection breaks after the server has committed."""
        def commit_unseen(client, server, data):
            server.sendall(data)
            server.recv(4096)

        self._on_commit = commit_unseen

    def delay_next_commit(self):
        """The connection breaks, yet the COMMIT arrives after all, on deliver_commit()."""
        def commit_late(client, server, data):
            client.shutdown(socket.SHUT_RDWR)
            self._release.wait()
            server.sendall(data)
            server.recv(4096)

        self._on_commit = commit_late

    def deliver_commit(self):
        self._release.set()

    def hold_next_connection(self):
        """Once it is made, `is_holding` is true, and it waits for release_connection()."""
        self._holds_next_connection = True

    release_connection = deliver_commit

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                is_held, self._holds_next_connection = self._holds_next_connection, False
                thread = threading.Thread(target=self._carry, args=(client, is_held))
                self._threads.append(thread)
                thread.start()

    def _carry(self, client, is_held):
        if is_held:
            self.is_holding = True
            self._release.wait()
        with client, contextlib.suppress(OSError), socket.create_connection(self._target) as server:
            for end in client, server:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            while not self._closing.is_set():
                for source in select.select([client, server], [], [], 0.2)[0]:
                    self._flowing.wait()
                    if not (data := source.recv(1 << 16)):
                        return
                    if source is client and self._on_commit and data.endswith(COMMIT):
                        fail, self._on_commit = self._on_commit, None
                        return fail(client, server, data)
                    (server if source is client else client).sendall(data)
