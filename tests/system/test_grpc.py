"""The wire contract, health and reflection, as stock clients see them."""
import time

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, empty_pb2, wrappers_pb2

from harness import METHODS, PATIENCE, fixed, pb, refused, wait_for
from wire import Raw, frame

GET_DUE = "/csi.v1.Schedule/GetDue"


def text_field(number, text):
    return bytes([number << 3 | 2, len(text)]) + text.encode()


def fields_of(packed, number):
    message = empty_pb2.Empty.FromString(packed)
    return [field.data for field in message.UnknownFields() if field.field_number == number]


def raw_call(daemon, chunks, **changed):
    with Raw(daemon) as raw:
        return raw.finish(raw.start("GetDue", *chunks, **changed))


DUE = frame(pb.GetDueRequest(cell=1, tti=0).SerializeToString())


def test_a_message_may_be_split_anywhere(daemon, client):
    headers, data = raw_call(
        daemon,
        [bytes([byte]) for byte in DUE],
        **{"content-type": "application/grpc+proto", "grpc-timeout": "99999999H"},
    )
    assert headers["grpc-status"] == "0" and pb.GetDueResponse.FromString(data[5:]).count == 1


@pytest.mark.parametrize(
    "chunks, changed, name, value",
    [
        ([DUE], {"content-type": "application/json"}, ":status", "415"),
        ([], {}, "grpc-status", "12"),
        ([DUE, DUE], {}, "grpc-status", "12"),
        ([DUE[:-1]], {}, "grpc-status", "13"),
        ([frame(b"", 1)], {}, "grpc-status", "13"),
        ([frame(b"", 1)], {"grpc-encoding": "gzip"}, "grpc-accept-encoding", "identity"),
        ([b"\0\xff\xff\xff\xff"], {}, "grpc-status", "8"),
        ([DUE], {"padding": "x" * 9000}, "grpc-status", "8"),
        ([DUE], {":path": "/csi.v1.Schedule/getdue"}, "grpc-status", "12"),
    ],
)
def test_a_call_that_breaks_the_protocol(daemon, client, chunks, changed, name, value):
    assert raw_call(daemon, chunks, **changed)[0][name] == value


@pytest.mark.parametrize(
    "path, body, code, part",
    [
        (GET_DUE, b"\x08", "INTERNAL", "well-formed"),
        (GET_DUE, b"\xff" * 20, "INTERNAL", "well-formed"),
        (GET_DUE, b"\x88\x80\x80\x80\x10\x01", "INTERNAL", "well-formed"),  # a tag of 33 bits
        # A tag or a length may be padded to five bytes, as in Google's parser, and no further.
        (GET_DUE, b"\xf8\x81\x80\x80\x00\x01", "INVALID_ARGUMENT", "no field 31"),
        (GET_DUE, b"\xf8\x81\x80\x80\x80\x00\x01", "INTERNAL", "well-formed"),
        (GET_DUE, b"\xfa\x01\x80\x80\x80\x80\x00", "INVALID_ARGUMENT", "no field 31"),
        (GET_DUE, b"\xfa\x01\x80\x80\x80\x80\x80\x00", "INTERNAL", "well-formed"),
        (GET_DUE, b"\x08\x01\xf8\x01\x01", "INVALID_ARGUMENT", "no field 31"),
        (
            "/csi.v1.Config/PutCell",
            b"\x0a\x05\x08\x02\x12\x01\xff",
            "INVALID_ARGUMENT",
            "cell.name",
        ),
        ("/csi.v1.Config/PutCell", b"\x0a\x04\x08\x02\x30\x09", "INVALID_ARGUMENT", "cell.cp"),
        ("/csi.v1.Config/ReplaceUes", b"\x12\x00" * 500_000, "RESOURCE_EXHAUSTED", "empty"),
        ("/csi.v1.Reports/Submit", bytes(5 << 20), "RESOURCE_EXHAUSTED", "4194304"),
        ("/csi.v1.Nothing/Here", b"", "UNIMPLEMENTED", "no such method"),
    ],
    ids=lambda value: f"{len(value)}B" if isinstance(value, bytes) else None,
)
def test_a_bad_message_leaves_the_connection_usable(client, path, body, code, part):
    changes = []
    client.channel.subscribe(changes.append)
    wait_for(lambda: changes)
    with refused(code, part):
        client.channel.unary_unary(path)(body, timeout=PATIENCE)
    assert client.GetStatus().revision == 1 and changes == [grpc.ChannelConnectivity.READY]


def test_a_refusal_keeps_any_character(client):
    source = "100% süß\n😈"
    client.submit(source=source, sequence=1)
    with refused("FAILED_PRECONDITION", source):
        client.submit({"tti": 1}, source=source, sequence=1)


def test_many_calls_at_once_and_cancelled_ones(client):
    client.PutUe(ue=fixed(1, 7))
    calls = [
        client.stub("GetDue").future(pb.GetDueRequest(cell=1, tti=10 * i)) for i in range(1000)
    ]
    assert [call.result().reports[0].tti for call in calls] == list(range(0, 10000, 10))
    for _ in range(50):
        client.Watch().cancel()
        client.Follow().cancel()
        client.Dump().cancel()
    with refused("DEADLINE_EXCEEDED"):
        list(client.stub("Watch")(pb.WatchRequest(), timeout=0.05))
    assert client.PutUe(ue=fixed(2, 8)).state.attachment == 2


def test_a_deadline_never_passes_early(daemon):
    with Raw(daemon) as raw:
        for _ in range(30):
            start = time.monotonic()
            assert raw.call("Watch", **{"grpc-timeout": "5m"}) == "4"
            assert time.monotonic() - start >= 0.005


def test_health(daemon, client):
    def call(kind, method, service):
        return getattr(client.channel, kind)(
            "/grpc.health.v1.Health/" + method,
            response_deserializer=wrappers_pb2.Int32Value.FromString,
        )(text_field(1, service), timeout=PATIENCE)

    assert (
        call("unary_unary", "Check", "").value
        == call("unary_unary", "Check", "csi.v1.Config").value
        == 1
    )
    with refused("NOT_FOUND"):
        call("unary_unary", "Check", "nothing")
    assert next(call("unary_stream", "Watch", "nothing")).value == 3
    watch = call("unary_stream", "Watch", "csi.v1.Reports")
    assert next(watch).value == 1
    daemon.limit_files(100_000)
    with pytest.raises(grpc.RpcError):
        client.submit(*[{"tti": 1}] * 5000)
    assert next(watch).value == call("unary_unary", "Check", "").value == 2


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_gives_the_whole_schema(client, version):
    ask = client.channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
    )
    listed, found, missing = ask(
        iter(
            [
                text_field(7, "*"),
                text_field(4, "csi.v1.Calculator.Ports"),
                text_field(4, "csi.v1.Config.Nothing"),
            ]
        )
    )
    services = {fields_of(one, 1)[0].decode() for one in fields_of(fields_of(listed, 6)[0], 1)}
    assert services > {method.containing_service.full_name for method in METHODS.values()}
    files = {
        file.name: file
        for file in map(
            descriptor_pb2.FileDescriptorProto.FromString, fields_of(fields_of(found, 4)[0], 1)
        )
    }
    pool = descriptor_pool.DescriptorPool()

    def add(name):
        for dependency in files[name].dependency:
            add(dependency)
        pool.Add(files[name])

    add("csi/v1/calculator.proto")
    assert "subframe_config" in pool.FindMessageTypeByName("csi.v1.CsiRs").fields_by_name
    assert fields_of(fields_of(missing, 7)[0], 1) == [5]
