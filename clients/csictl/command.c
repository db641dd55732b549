#include "csictl/command.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "calc/calc.h"
#include "csictl/draw/terminal.h"
#include "csictl/flags.h"
#include "format/json.h"
#include "format/yaml.h"

#define DEFAULT_TIMEOUT (600 * SECOND)

enum { MAX_LINE = 1500 };

/* Beside the csid.yaml that csid.service names. */
static const char system_config[] = "/etc/csid/csictl.yaml";

static const char system_config_advice[] =
    "The installed service's csictl.yaml and its key are for root. Use sudo, or have root run "
    "`csictl cert issue NAME --role ROLE --out DIR` and give you DIR, and name DIR/NAME.yaml with "
    "-c "
    "or in CSICTL_CONFIG.";

/* Messages quote files and peers, so control characters are replaced. */
__attribute__((format(printf, 2, 0))) static void print_line(const char *prefix, const char *format,
                                                             va_list arguments)
{
    char line[MAX_LINE];

    vsnprintf(line, sizeof line, format, arguments);
    for (char *c = line; *c; c++)
        if (((unsigned char)*c < ' ' && *c != '\n') || *c == 0x7f)
            *c = '?';
    progress_clear();
    fprintf(stderr, "%s%s\n", prefix, line);
}

bool run_fail(struct run *run, enum exit_status status, const char *format, ...)
{
    va_list arguments;

    run->status = status;
    va_start(arguments, format);
    if (!run->is_quiet) {
        print_line("csictl: ", format, arguments);
    } else if (!run->failure) {
        char text[MAX_LINE];

        vsnprintf(text, sizeof text, format, arguments);
        run->failure = arena_text(&run->arena, text);
    }
    va_end(arguments);
    return false;
}

void run_note(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line("", format, arguments);
    va_end(arguments);
}

bool run_refuse(struct run *run, const struct csi_error *why)
{
    return run_fail(run, EXIT_REFUSED, "%s%s%s", flags_name_field(run, why->field).text,
                    *why->field ? ": " : "", why->text);
}

bool run_fail_call(struct run *run, const struct rpc_status *status)
{
    struct csi_error why;

    if (status->code == RPC_UNAVAILABLE || status->code == RPC_DEADLINE_EXCEEDED)
        return run_fail(run, EXIT_UNREACHABLE, "%s", status->message);
    rpc_status_to_error(status, &why);
    return run_refuse(run, &why);
}

void run_warn(const struct run *run, Csi__V1__Warning *const *warnings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        run_note("warning: %s: %s", flags_name_field(run, warnings[i]->field).text,
                 warnings[i]->text);
}

bool run_find_config(struct run *run, const char *need)
{
    if (run->config)
        return true;
    if (getenv("CSICTL_CONFIG"))
        return run_fail(run, EXIT_USAGE,
                        "this command needs %s. Name its csictl.yaml with -c, or in CSICTL_CONFIG, "
                        "which is empty.",
                        need);
    if (!access(system_config, R_OK)) {
        run->config = system_config;
        return true;
    }
    if (errno != ENOENT && errno != ENOTDIR)
        return run_fail(run, EXIT_REFUSED, "cannot read %s: %s. %s", system_config, strerror(errno),
                        system_config_advice);
    return run_fail(
        run, EXIT_USAGE,
        "this command needs %s, and there is no %s. Name its csictl.yaml with -c, or in "
        "CSICTL_CONFIG.",
        need, system_config);
}

struct csid_client *run_client(struct run *run)
{
    if (run->client)
        return run->client;
    if (!run_find_config(run, "a daemon"))
        return NULL;

    struct csid_options options = {.config = run->config, .patience = SECOND / 2};
    struct rpc_status failure;

    /* Freeing all that OpenSSL holds, just before the exit, takes 5% of a short command. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    run->client = csid_open(&options, &failure);
    if (run->client)
        return run->client;
    run_fail(run, failure.code == RPC_UNAVAILABLE ? EXIT_UNREACHABLE : EXIT_REFUSED, "%s",
             failure.message);

    /* A member of the group csid can read the settings, but not the operator's key. */
    if (run->config == system_config && strstr(failure.message, strerror(EACCES)))
        run_note("%s", system_config_advice);
    return NULL;
}

int64_t run_timeout(const struct run *run)
{
    return run->timeout ? run->timeout : DEFAULT_TIMEOUT;
}

void *run_call(struct run *run, const void *request)
{
    if (!run_client(run))
        return NULL;
    if (!csid_call(run->client, request, run_timeout(run), &run->reply))
        run_fail_call(run, &run->reply.status);
    return run->reply.message;
}

void *run_calculate(struct run *run, void *request)
{
    const ProtobufCMessageDescriptor *response_type =
        api_method_of(pb_type_of(request)).method->output;
    struct api_call call = {request, pb_message_new(response_type, &run->arena),
                            .arena = &run->arena};

    if (!calc_answer(&call)) {
        run_refuse(run, &call.why);
        return NULL;
    }
    return call.response;
}

void *run_copy_message(struct run *run, const void *message)
{
    return pb_unpack(pb_type_of(message), pb_pack(message, &run->arena), &run->arena);
}

struct table_writer *run_open_table(const struct run *run)
{
    return table_writer_open(stdout, run->format, run->columns);
}

void run_print_row(const struct run *run, const void *const *messages)
{
    struct table_writer *table = run_open_table(run);

    table_writer_add(table, messages);
    table_writer_close(table);
}

void run_print_rows(const struct run *run, const void *response)
{
    const pb_field *rows = pb_type_of(response)->fields;
    struct table_writer *table = run_open_table(run);

    for (size_t i = 0; i < pb_field_count(response, rows); i++)
        table_writer_add(table, TABLE_ROW(*(void *const *)pb_field_value(response, rows, i)));
    table_writer_close(table);
}

bool run_call_and_print_rows(struct run *run)
{
    const void *response = run_call(run, run->request);

    if (response)
        run_print_rows(run, response);
    return response;
}

void run_print_message(const struct run *run, const void *const *messages)
{
    struct buffer text = {0};

    if (run->format == TABLE_CSV) {
        run_print_row(run, messages);
        return;
    }
    if (run->format == TABLE_ALIGNED) {
        format_yaml_print(&text, messages[0]);
    } else {
        format_json_print(&text, messages[0]);
        buffer_print(&text, "\n");
    }
    fputs(buffer_text(&text), stdout);
    buffer_free(&text);
}

bool run_print_pages(struct run *run,
                     void (*add_rows)(struct table_writer *table, const void *item))
{
    const pb_field *request_cursor = field_find(pb_type_of(run->request), "cursor");
    const void *page = run_call(run, run->request);

    if (!page)
        return false;

    const pb_field *items = pb_type_of(page)->fields;
    const pb_field *cursor = field_find(pb_type_of(page), "cursor");
    struct table_writer *table = run_open_table(run);
    while (page) {
        for (size_t i = 0; i < pb_field_count(page, items); i++)
            add_rows(table, *(void *const *)pb_field_value(page, items, i));
        if (!pb_field_count(page, cursor))
            break;
        *(uint64_t *)pb_field_add(run->request, request_cursor, &run->arena) =
            *(const uint64_t *)pb_field_value(page, cursor, 0);
        page = run_call(run, run->request);
    }
    table_writer_close(table);
    return !run->status;
}
