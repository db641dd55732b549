/* A command of csictl, and one run of it. */
#ifndef CSICTL_COMMAND_H
#define CSICTL_COMMAND_H

#include "api/message.h"
#include "csictl/flags.pb-c.h"
#include "csid/client.h"
#include "format/table_writer.h"

/* The descriptor of a message of proto/csictl/, as TYPE() is that of a message of csi.v1. */
#define CSICTL_TYPE(name) (&csictl__##name##__descriptor)

enum exit_status { EXIT_DONE, EXIT_REFUSED, EXIT_USAGE, EXIT_UNREACHABLE };

struct run;

struct flag_help {
    const char *flag, *text;
};

/* A list for `command.flag_help`: FLAG_HELP({"count", "how many ..."}, {"tti", "..."}). */
#define FLAG_HELP(...) ((const struct flag_help[]){__VA_ARGS__, {0}})

struct command {
    const char *name;
    const char *summary; /* the list of commands shows its first line */
    const char *example;
    bool (*run)(struct run *run);

    /* The fields of these two messages become the command's flags. The first is the request of an
     * RPC, and the second has the flags that belong to no RPC. Each may be NULL. */
    const ProtobufCMessageDescriptor *request, *own_flags;

    /* Lists of names, with spaces between. */
    const char *omitted;  /* fields that get no flag, by name or by path */
    const char *required; /* flags that must be given */
    const char *operands; /* flags whose values may be given without their names, in this order */
    const char *ignored;  /* flags that have no effect, but were released and so are accepted */

    /* Help for the flags whose comment in the schema does not suit this command. May be NULL. */
    const struct flag_help *flag_help;

    /* The flag's name for a field called "config", since --config is a global flag. May be NULL. */
    const char *config_flag;

    const char *columns;      /* of the table that it prints, as table_writer_open() takes them */
    enum table_format format; /* unless -o gives another */
};

struct run {
    const struct command *command;
    const char *config; /* the path of the client's settings, or NULL */
    const char *columns;
    enum table_format format;
    int64_t timeout;           /* from --timeout; 0 if that was not given */
    int64_t now;               /* what times such as -1h are relative to */
    void *request, *own_flags; /* the command's two messages, filled in from the flags */
    struct flag *flags;        /* all that the command has */
    struct given_flag *given;  /* those on the command line */
    size_t n_flags, n_given;
    struct arena arena; /* freed when csictl ends */
    struct csid_client *client;
    struct csid_reply reply; /* to the latest run_call() */
    enum exit_status status; /* EXIT_DONE until the run fails */

    /* A quiet run prints no error, and keeps the text of its first in `failure`. */
    bool is_quiet;
    const char *failure;
};

/* Prints an error on the standard error, sets the run's exit status, and returns false. Every
 * function of csictl that takes a run and fails has reported its failure in this way. */
bool run_fail(struct run *run, enum exit_status status, const char *format, ...) CSI_PRINTF(3);

/* Prints a line on the standard error. */
void run_note(const char *format, ...) CSI_PRINTF(1);

/* Each of these names the flag that set the field at fault. The first two fail the run. */
bool run_refuse(struct run *run, const struct csi_error *why);
bool run_fail_call(struct run *run, const struct rpc_status *status);
void run_warn(const struct run *run, Csi__V1__Warning *const *warnings, size_t count);

/* Sets `run->config` to the installed service's csictl.yaml, if neither -c nor CSICTL_CONFIG was
 * given. `need` says what the command needs the settings for, such as "a daemon". */
bool run_find_config(struct run *run, const char *need);

/* Connects to the daemon, unless the run has done so already. NULL on failure. */
struct csid_client *run_client(struct run *run);

/* How long to wait for one response: --timeout, or its default. */
int64_t run_timeout(const struct run *run);

/* Calls the method that takes requests of this type. Returns the response, which is valid until the
 * next call; NULL on failure. */
void *run_call(struct run *run, const void *request);

/* Answers a request of the Calculator service without a daemon. Returns the response, which is in
 * the run's arena; NULL on failure. */
void *run_calculate(struct run *run, void *request);

/* Calls a method that streams its responses, without a deadline unless --timeout gives one. Follow
 * and Watch go on after a lost connection, if the daemon is back within 10 seconds. */
bool run_stream(struct run *run, const void *request,
                void (*on_response)(void *context, const void *response), void *context);

/* Copies a message, with all that it points to, into the run's arena. */
void *run_copy_message(struct run *run, const void *message);

/* Begins a table on the standard output, with the run's columns and format. */
struct table_writer *run_open_table(const struct run *run);

/* Prints a table of one row. `messages` is a TABLE_ROW(). */
void run_print_row(const struct run *run, const void *const *messages);

/* Prints a table with a row for each message in the response's first field. */
void run_print_rows(const struct run *run, const void *response);

/* Sends the run's request, and prints the response with run_print_rows(). */
bool run_call_and_print_rows(struct run *run);

/* Prints all pages of a method whose request and response have a cursor, as one table. `add_rows`
 * gets each message in the first field of each response. */
bool run_print_pages(struct run *run,
                     void (*add_rows)(struct table_writer *table, const void *item));

/* Prints the first message of a TABLE_ROW() as YAML, or with -o json as JSON. With -o csv, prints
 * the row. */
void run_print_message(const struct run *run, const void *const *messages);

#endif
