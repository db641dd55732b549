#include <openssl/err.h>

#include "base/arena.h"
#include "base/map.h"
#include "base/utf8.h"
#include "rpc/address.h"
#include "rpc/tls.h"
#include "rpc/wire.h"
#include "support/check.h"

#define BYTES(text) ((struct bytes){(const uint8_t *)(text), sizeof(text) - 1})

TEST(a_map_behaves_like_an_array)
{
    static char values[500];
    char *model[CSI_COUNT(values)] = {0};
    struct map map = {0};

    random_seed(1);
    for (int step = 0; step < 50000; step++) {
        int key = random_below(CSI_COUNT(values)), other = random_below(CSI_COUNT(values));
        char *value = random_below(5) < step / 5000 % 5 ? NULL : &values[other];

        assert_ptr_equal(map_put(&map, (uint64_t)key << 32, value), model[key]);
        model[key] = value;
        assert_ptr_equal(map_get(&map, (uint64_t)other << 32), model[other]);
    }

    uint64_t *keys = map_sorted_keys(&map);
    size_t count = 0;
    for (uint64_t key = 0; key < CSI_COUNT(values); key++)
        if (model[key])
            assert_int_equal(keys[count++], key << 32);
    assert_int_equal(map.count, count);
    free(keys);
    map_free(&map);
}

TEST(a_buffer_gives_back_what_went_in)
{
    struct buffer buffer = {0};
    uint8_t in = 0, out = 0;

    random_seed(2);
    for (int step = 0; step < 2000; step++) {
        for (int i = random_below(300); i--; in++)
            buffer_add(&buffer, &in, 1);
        size_t size = (size_t)random_below((int)buffer.size + 1);
        for (size_t i = 0; i < size; i++)
            assert_int_equal((uint8_t)buffer_text(&buffer)[i], out++);
        buffer_take(&buffer, size);
    }
    buffer_take(&buffer, buffer.size);
    buffer_print(&buffer, "%5000d", 7);
    assert_int_equal(strlen(buffer_text(&buffer)), 5000);
    buffer_free(&buffer);
}

TEST(an_arena_zeroes_what_it_reuses)
{
    struct arena arena = {0};

    memset(arena_alloc(&arena, 100), 0xff, 100);
    arena_reset(&arena);
    assert_memory_equal(arena_alloc(&arena, 100), (char[100]){0}, 100);
    arena_free(&arena);
}

/* RFC 3629 sections 3 and 7. */
TEST(only_well_formed_utf8_passes)
{
    assert_int_equal(utf8_valid_size(BYTES("A\xe2\x89\xa2\xce\x91.\xf0\xa3\x8e\xb4")), 11);
    assert_int_equal(utf8_valid_size(BYTES("a\xc0\x80")), 1);
    assert_int_equal(utf8_valid_size(BYTES("a\xed\xa1\x8c")), 1);
    assert_int_equal(utf8_valid_size(BYTES("a\xf4\x90\x80\x80")), 1);
    assert_int_equal(utf8_valid_size(BYTES("a\xe2\x89")), 1);
    assert_int_equal(utf8_valid_size(BYTES("a\0b")), 1);
}

TEST(grpc_timeouts)
{
    char text[10];

    assert_int_equal(rpc_timeout_parse(BYTES("1500n")), 2);
    assert_int_equal(rpc_timeout_parse(BYTES("2M")), 120000000);
    assert_int_equal(rpc_timeout_parse(BYTES("99999999H")), INT64_C(359999996400000000));
    assert_int_equal(rpc_timeout_parse(BYTES("123456789S")), -1);
    assert_int_equal(rpc_timeout_parse(BYTES("5s")), -1);
    rpc_timeout_format(600000001, text);
    assert_string_equal(text, "600001m");
}

TEST(a_broken_grpc_message_is_tolerated)
{
    struct rpc_status status;

    rpc_message_decode(BYTES("50%25 %zz %C3%BC %FF %4"), &status);
    assert_string_equal(status.message, "50% %zz \xc3\xbc ? %4");
}

TEST(addresses)
{
    static const char *const bad[] = {
        "", "host", ":1", "host:", "host:65536", "::1:5", "a b:1", "host:-1"};
    struct rpc_address address;
    struct rpc_status status;

    assert_true(rpc_address_parse("[::1]:7643", &address, &status));
    assert_string_equal(address.host, "::1");
    assert_string_equal(address.port, "7643");
    for (int i = 0; i < CSI_COUNT(bad); i++)
        assert_false(rpc_address_parse(bad[i], &address, &status));
}

TEST(an_error_that_the_host_left_in_openssl_is_not_given_as_the_reason)
{
    struct rpc_credentials files = {.ca = "/nonexistent/ca.crt"};
    struct rpc_status status;

    ERR_raise(ERR_LIB_USER, ERR_R_PASSED_NULL_PARAMETER);
    assert_null(rpc_tls_client(&files, &status));
    assert_string_equal(status.message,
                        "cannot use /nonexistent/ca.crt: No such file or directory");
}
