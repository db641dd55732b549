/* Fuzzes what the console reads. The input's first line is a question, as "VIEW?QUERY", and the
 * rest is the log of a replay, which answers it. The input is also read as a daemon's metrics. */
#include "csictl/console/replayed.h"
#include "csictl/console/views.h"
#include "csictl/diagnosis/metrics_text.h"
#include "format/json.h"
#include "tests/fuzz/support/fuzz.h"

static void ask(const struct run *run, const struct console *console, char *address)
{
    const struct view *view = view_named(strsep(&address, "?"));
    struct question question = question_begin(run, console);
    struct buffer json = {0};

    if (question_read(&question, address ? address : "") && view) {
        const void *answer = view_answer(view, &question);

        assert(answer || question.run.failure);
        if (answer)
            format_json_print(&json, answer);
    }
    buffer_free(&json);
    question_end(&question);
}

static void replay_and_ask(struct run *run, char *address, const char *log)
{
    Csictl__ReplayFlags *flags = NEW_OWN(&run->arena, replay_flags);

    flags->site = fuzz_site_file("replayed.yml", &run->arena);
    flags->log = (char *)fuzz_file((struct bytes){(const uint8_t *)log, strlen(log)});

    struct replay *replay = replay_begin(run, flags, NEW(&run->arena, cell));
    struct replayed *replayed = replayed_new(replay);
    if (replay_read_files(replay)) {
        struct console console = replayed_finish(replayed, replay);

        ask(run, &console, address);
    }
    replayed_free(replayed);
    replay_end(replay);
}

static void read_metrics(const char *text)
{
    struct metric_sample sample;

    while (metrics_text_next(&text, &sample)) {
        struct bytes label = metric_label(&sample, "cell");

        assert(!memchr(sample.name.data, '\n', sample.name.size));
        assert(label.size || metric_cell(&sample) == CSI_UNSET);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct run run = {.command = &(struct command){.name = "web"}};
    char *text = fuzz_text((struct bytes){data, size}, &run.arena);

    read_metrics(text);

    char *address = strsep(&text, "\n");
    replay_and_ask(&run, address, text ? text : "");
    arena_free(&run.arena);
    return 0;
}
