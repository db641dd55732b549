// grpc_server ADDRESS REPLY: gRPC C++ at its least: one thread, the asynchronous interface, and a
// reply that is packed already. It runs in the folder of the certificates.
#include <fstream>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <sstream>

namespace
{

std::string read_file(const char *path)
{
    std::stringstream text;

    text << std::ifstream(path).rdbuf();
    return text.str();
}

struct Call {
    enum { WAITING, READING, ANSWERING } state = WAITING;
    grpc::GenericServerContext context;
    grpc::GenericServerAsyncReaderWriter stream{&context};
    grpc::ByteBuffer request;
};

void expect_call(grpc::AsyncGenericService &service, grpc::ServerCompletionQueue *queue)
{
    auto *call = new Call;

    service.RequestCall(&call->context, &call->stream, queue, queue, call);
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;

    grpc::SslServerCredentialsOptions tls(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    tls.pem_root_certs = read_file("ca.crt");
    tls.pem_key_cert_pairs.push_back({read_file("server.key"), read_file("server.crt")});

    grpc::AsyncGenericService service;
    grpc::ServerBuilder builder;
    builder.AddListeningPort(argv[1], grpc::SslServerCredentials(tls));
    builder.RegisterAsyncGenericService(&service);
    auto queue = builder.AddCompletionQueue();
    auto server = builder.BuildAndStart();

    const grpc::Slice packed(read_file(argv[2]));
    const grpc::ByteBuffer reply(&packed, 1);
    for (int i = 0; i < 256; i++)
        expect_call(service, queue.get());

    bool ok = false;
    for (void *tag = nullptr; queue->Next(&tag, &ok);) {
        auto *call = static_cast<Call *>(tag);

        if (ok && call->state == Call::WAITING) {
            expect_call(service, queue.get());
            call->state = Call::READING;
            call->stream.Read(&call->request, call);
        } else if (ok && call->state == Call::READING) {
            call->state = Call::ANSWERING;
            call->stream.WriteAndFinish(reply, grpc::WriteOptions(), grpc::Status::OK, call);
        } else {
            delete call;
        }
    }
    return 0;
}
