/* Runs csictl inside a fuzzer. Its main() is renamed to csictl_main(), and this file replaces its
 * subprocess.c, so that the output of any subprocess is the fuzzer's input. */
#include <libgen.h>
#include <sys/mman.h>
#include <unistd.h>

#include "csictl/subprocess.h"
#include "tests/fuzz/support/fuzz.h"

static char path[40];

const char *fuzz_file(struct bytes input)
{
    static int fd;

    if (!fd) {
        fd = memfd_create("input", 0);
        sprintf(path, "/proc/self/fd/%d", fd);
    }
    assert(!ftruncate(fd, 0) && pwrite(fd, input.data, input.size, 0) == (ssize_t)input.size);
    return path;
}

char *fuzz_site_file(const char *name, struct arena *arena)
{
    const char *settings = getenv("FUZZ_SITE");

    assert(settings);
    return arena_format(arena, "%s/%s", dirname(arena_text(arena, settings)), name);
}

bool subprocess_start(struct run *run, struct subprocess_options options,
                      struct subprocess *subprocess)
{
    (void)run, (void)options;
    subprocess->output = fopen(path, "r");
    return subprocess->output != NULL;
}

int subprocess_finish(struct subprocess *subprocess)
{
    return fclose(subprocess->output);
}

int fuzz_csictl(const char *line, struct bytes input)
{
    char *text = strdup(line), *words[32] = {"csictl"};
    int count = 1;

    fuzz_file(input);
    for (char *word = strtok(text, " "); word; word = strtok(NULL, " "))
        words[count++] = strcmp(word, "FILE") ? word : path;

    int status = csictl_main(count, words);
    free(text);
    assert(status == EXIT_DONE || status == EXIT_REFUSED || status == EXIT_UNREACHABLE);
    return status;
}
