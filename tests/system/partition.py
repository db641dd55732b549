"""A network on loopback between one client and a daemon, which a test can break."""
import contextlib
import socket
import threading

import yaml

from harness import PATIENCE


class Connection:
    def __init__(self, client, server):
        self.client, self.server = client, server
        self.drops_answers = False
        self.held = None  # a list of what the client has sent, if that is being held up
        self.threads = [
            threading.Thread(target=carry, daemon=True)
            for carry in (self.carry_requests, self.carry_answers)
        ]
        for end, thread in zip((client, server), self.threads):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            thread.start()

    def carry_requests(self):
        with contextlib.suppress(OSError):
            while data := self.client.recv(1 << 16):
                if self.held is None:
                    self.server.sendall(data)
                else:
                    self.held.append(data)
        if self.held is None:
            shut(self.server)

    def carry_answers(self):
        with contextlib.suppress(OSError):
            while data := self.server.recv(1 << 16):
                if not self.drops_answers:
                    self.client.sendall(data)
        shut(self.client)

    def close(self, deliver=False):
        shut(self.client)
        self.threads[0].join(PATIENCE)
        if deliver and self.held:
            with contextlib.suppress(OSError):
                self.server.sendall(b"".join(self.held))
                self.server.shutdown(socket.SHUT_WR)
        else:
            shut(self.server)
        self.threads[1].join(PATIENCE)
        self.client.close()
        self.server.close()


def shut(end):
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)


class Network:
    """It follows the daemon from port to port. `name` is that of a client's configuration file,
    with which `identity` connects through this network."""

    def __init__(self, daemon, identity):
        self.daemon, self.name = daemon, f"{identity}-by-proxy"
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.lock = threading.Lock()
        self.connections, self.delayed, self.is_up = [], [], True
        config = yaml.safe_load((daemon.dir / f"{identity}.yaml").read_text())
        config["server"] = f"127.0.0.1:{self.listener.getsockname()[1]}"
        (daemon.dir / f"{self.name}.yaml").write_text(yaml.safe_dump(config))
        self.acceptor = threading.Thread(target=self.accept, daemon=True)
        self.acceptor.start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                with self.lock:
                    if server := self.connect():
                        self.connections.append(Connection(client, server))
                    else:
                        client.close()

    def connect(self):
        """The port of a daemon that has died may be another program's by now."""
        port = int(self.daemon.address.split(":")[1])
        if self.is_up and port and self.daemon.process.poll() is None:
            with contextlib.suppress(OSError):
                return socket.create_connection(("127.0.0.1", port))
        return None

    def cut(self):
        """Resets the connections, and refuses new ones."""
        with self.lock:
            self.is_up = False
            for connection in self.connections:
                connection.close()
            self.connections = []

    def drop_answers(self):
        """The daemon still carries out what it is asked."""
        with self.lock:
            self.is_up = False
            for connection in self.connections:
                connection.drops_answers = True

    def hold_requests(self):
        """Nothing passes, and neither side is told."""
        self.drop_answers()
        with self.lock:
            for connection in self.connections:
                connection.held = connection.held or []

    def held_bytes(self):
        return sum(len(data) for connection in self.connections for data in connection.held)

    def heal(self):
        """The client must connect again. Requests that were held stay on their way."""
        with self.lock:
            if self.is_up:
                return
            for connection in self.connections:
                if connection.held is None:
                    connection.close()
                else:
                    shut(connection.client)
                    self.delayed.append(connection)
            self.connections, self.is_up = [], True

    def deliver_late(self):
        """Returns once the daemon has read the requests that were held."""
        while self.delayed:
            self.delayed.pop().close(deliver=True)

    def close(self):
        shut(self.listener)
        self.acceptor.join(PATIENCE)
        self.listener.close()
        self.connections += self.delayed
        self.cut()
