"""What the daemon remembers of writes is bounded in bytes, and so are the answers."""
from harness import long, pack, pb, refused, ue

MIB = 1 << 20


@long
def test_large_answers_are_forgotten_first_and_their_writes_are_not_repeated(daemon, client):
    enb, other = daemon.client("scheduler"), daemon.client("other", "--role scheduler")
    small = {"ue": ue(9999), "options": {"request_id": "small"}}
    first = other.PutUe(**small)
    ues = [ue(rnti, period=160) for rnti in range(1, 4001)]
    write = enb.stub("ReplaceUes")
    request = pb.ReplaceUesRequest.FromString(pack("ReplaceUes", {"cell": 1, "ues": ues}))
    sent = 0
    while sent < 20 * MIB:
        request.options.request_id = str(sent)
        last = write(request)
        sent += last.ByteSize()
    enb.ReplaceUes(cell=1)
    daemon.restart()
    enb, other = daemon.client("scheduler"), daemon.client("other")

    ((kept,),) = daemon.sql("state.db", "SELECT sum(length(response)) FROM request")
    assert 15 * MIB < kept <= 16 * MIB
    assert other.PutUe(**small) == first and enb.stub("ReplaceUes")(request) == last
    with refused("FAILED_PRECONDITION", "request_id", "was carried out"):
        enb.ReplaceUes(cell=1, ues=ues, options={"request_id": "0"})
    assert daemon.operator.GetStatus().ues == 1


def test_replacing_many_ues_can_leave_them_out_of_the_answer(client):
    response = client.ReplaceUes(cell=1, ues=[ue(rnti) for rnti in range(1, 301)], omit_ues=True)
    assert (response.outcome.ues.added, len(response.ues)) == (300, 0)
    assert client.GetStatus().ues == 300
