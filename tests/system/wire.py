"""The bytes of gRPC and of captures, for what a stock client would not do."""
import socket
import ssl
import struct

import h2.connection
import h2.events

from harness import METHODS, PATIENCE


def frame(body, flag=0):
    return struct.pack(">BI", flag, len(body)) + body


def path_of(name):
    return f"/{METHODS[name].containing_service.full_name}/{name}" if name in METHODS else name


def headers_of(name):
    return {
        ":method": "POST",
        ":scheme": "https",
        ":path": path_of(name),
        ":authority": "localhost",
        "content-type": "application/grpc",
    }


def pcap_of(pdus):
    """Messages of DL-DCCH in hex, as Wireshark exports PDUs."""
    packets = [b"\0\14\0\20lte-rrc.dl.dcch\0\0\0\0\0" + bytes.fromhex(pdu) for pdu in pdus]
    return struct.pack("IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 252) + b"".join(
        struct.pack("IIII", 0, 0, len(packet), len(packet)) + packet for packet in packets
    )


def dial(daemon):
    return socket.create_connection(daemon.address.split(":"), PATIENCE)


def context_of(daemon):
    context = ssl.create_default_context(cafile=daemon.dir / "ca.crt")
    context.load_cert_chain(daemon.dir / "operator.crt", daemon.dir / "operator.key")
    context.set_alpn_protocols(["h2"])
    return context


class Raw:
    """An operator that reads only when it is told to, and never reopens a window."""

    def __init__(self, daemon, context=None):
        plain = dial(daemon)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.tls = (context or context_of(daemon)).wrap_socket(plain, server_hostname="localhost")
        self.http = h2.connection.H2Connection()
        self.http.initiate_connection()
        self.headers, self.data, self.ended = {}, {}, set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.tls.close()

    def flush(self):
        self.tls.sendall(self.http.data_to_send())

    def read(self):
        self.flush()
        if not (received := self.tls.recv(65536)):
            raise ConnectionResetError
        for event in self.http.receive_data(received):
            stream = getattr(event, "stream_id", None)
            for name, value in getattr(event, "headers", []):
                self.headers[stream][name.decode()] = value.decode()
            if isinstance(event, h2.events.DataReceived):
                self.data[stream] += event.data
            if isinstance(event, (h2.events.StreamEnded, h2.events.StreamReset)):
                self.ended.add(stream)

    def start(self, name, *chunks, end=True, **changed):
        stream = self.http.get_next_available_stream_id()
        self.headers[stream], self.data[stream] = {}, b""
        self.http.send_headers(stream, {**headers_of(name), **changed}.items())
        for chunk in chunks:
            while chunk and stream not in self.ended:
                size = min(self.http.local_flow_control_window(stream), 16384)
                if size:
                    self.http.send_data(stream, chunk[:size])
                    chunk = memoryview(chunk)[size:]
                else:
                    self.read()
        if end and stream not in self.ended:
            self.http.end_stream(stream)
        return stream

    def finish(self, stream):
        """Returns all of its headers, and its data."""
        while stream not in self.ended:
            self.read()
        return self.headers[stream], self.data[stream]

    def catch_up(self):
        """Waits until the daemon has read all so far. The answer needs no window."""
        assert self.call("/no/such") == "12"

    def call(self, name, body=b"", **changed):
        return self.finish(self.start(name, frame(body), **changed))[0]["grpc-status"]
