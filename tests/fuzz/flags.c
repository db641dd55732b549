/* Fuzzes csictl's command line, with its numbers, lists, times and durations. No command is run.
 * The first byte selects the command, and each line after it is a word. A byte from 0x80 on at the
 * start of a line stands for "--NAME=" of one of the command's flags. */
#include "csictl/flags.h"

#include "csictl/arguments.h"
#include "csictl/command_table.h"
#include "tests/fuzz/support/fuzz.h"

enum { MAX_WORDS = 32, FIRST_FLAG = 0x80 };

static const struct command *choose_command(size_t number)
{
    size_t count = 1;

    while (command_at(count))
        count++;
    return command_at(number % count);
}

static char *expand(struct run *run, char *line)
{
    size_t first = (uint8_t)*line;

    if (first < FIRST_FLAG || !run->n_flags)
        return line;
    return arena_format(&run->arena, "--%s=%s",
                        run->flags[(first - FIRST_FLAG) % run->n_flags].name, line + 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;

    struct run run = {.command = choose_command(*data), .is_quiet = true};
    char *text = fuzz_text((struct bytes){data + 1, size - 1}, &run.arena);
    char *line[MAX_WORDS + 3] = {"csictl", "--help"}, **words = line + 2;
    int count = 0;

    flags_derive(&run);
    while (text && count < MAX_WORDS)
        words[count++] = expand(&run, strsep(&text, "\n"));

    bool is_parsed = arguments_parse(&run, count, words);
    assert(is_parsed == !run.failure);
    csictl_main(count + 2, line); /* for the global flags, and the search for a command */
    arena_free(&run.arena);
    return 0;
}
