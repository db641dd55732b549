#include "csictl/help.h"

#include <ctype.h>
#include <string.h>

#include "api/help.h"
#include "csictl/command_table.h"

enum { TEXT_COLUMN = 32, LINE_WIDTH = 100 };

const char help_global_flags[] =
    "  -c, --config FILE             the settings file that names the daemon and your "
    "certificate;\n"
    "                                by default $CSICTL_CONFIG, or else /etc/csid/csictl.yaml\n"
    "  -o, --output table|csv|json   the output format; jsonl gives JSON Lines\n"
    "  --timeout SECONDS             how long to wait for each answer of the daemon; default 600,\n"
    "                                but no limit for backup, dump, watch and reports follow\n"
    "  -h, --help                    show a command's flags, and an example\n";

const char help_exit_statuses[] =
    "0 done, 1 refused or failed, 2 wrong usage, 3 daemon unreachable.";

void help_list_commands(FILE *to, const char *prefix)
{
    const struct command *command;
    const char *example = NULL, *task = NULL;

    fprintf(to, "Usage: csictl [-c FILE] COMMAND [FLAGS]\n");
    if (!*prefix)
        fprintf(to, "Configures and queries csid, and calculates LTE CSI layouts and timings.\n");
    for (size_t i = 0; (command = command_at(i)); i++) {
        if (strncmp(command->name, prefix, strlen(prefix)) != 0)
            continue;
        if (task != command_task_at(i)) {
            task = command_task_at(i);
            fprintf(to, "\n%s:\n", task);
        }
        fprintf(to, "  %-18s %.*s\n", command->name, (int)strcspn(command->summary, "\n"),
                command->summary);
        if (!example)
            example = command->example;
    }
    fprintf(to, "\nFlags of every command:\n%s", help_global_flags);
    fprintf(to, "  -V, --version                 show the version\n\n");
    fprintf(to, "A tti is a running count of subframes; modulo 10240 it is 10 * SFN + subframe.\n");
    fprintf(to, "Exit status: %s\n\nExample:\n  %s\n", help_exit_statuses, example);
}

/* The command's own text for the flag, or else the comment of its field in the schema. */
static const char *text_of(const struct command *command, const struct flag *flag)
{
    for (const struct flag_help *help = command->flag_help; help && help->flag; help++)
        if (!strcmp(help->flag, flag->name))
            return help->text;
    for (const struct api_help *help = api_help; help->message; help++)
        if (!strcmp(help->message, flag->parent->short_name) &&
            !strcmp(help->field, flag_field(flag)->name))
            return help->text;
    return "";
}

static const char *usage_of(const struct flag *flag, struct arena *arena)
{
    const pb_field *field = flag_field(flag);
    struct buffer usage = {0};

    if (flag->alias)
        buffer_print(&usage, "--%s, ", flag->alias);
    buffer_print(&usage, "--%s", flag->name);
    if (field->type == PROTOBUF_C_TYPE_ENUM) {
        buffer_print(&usage, " ");
        field_print_choices(&usage, field->descriptor, "|");
    } else if (field->type == PROTOBUF_C_TYPE_STRING) {
        buffer_print(&usage, " TEXT");
    } else if (field->type == PROTOBUF_C_TYPE_INT64) {
        buffer_print(&usage, field_is_duration(field) ? " DURATION" : " TIME");
    } else if (field->type != PROTOBUF_C_TYPE_BOOL) {
        buffer_print(&usage, pb_field_repeats(field) ? " N,N,..." : " N");
    }

    const char *text = arena_text(arena, buffer_text(&usage));
    buffer_free(&usage);
    return text;
}

void help_each_flag(struct run *run, void (*print)(void *context, const struct help_entry *entry),
                    void *context)
{
    const struct command *command = run->command;
    struct arena *arena = &run->arena;

    array_for_each (const struct flag, flag, run->flags, run->n_flags) {
        struct help_entry entry = {usage_of(flag, arena), text_of(command, flag), false};

        if (list_has(command->required, flag->name))
            entry.text = arena_format(arena, "%s (required)", entry.text);
        if (!list_has(command->ignored, flag->name))
            print(context, &entry);
    }
    array_for_each (const struct flag, flag, run->flags, run->n_flags)
        if (list_has(command->ignored, flag->name))
            print(context, &(struct help_entry){usage_of(flag, arena), "has no effect", true});
    if (command->config_flag) {
        const char *text = arena_format(arena, "the same as --%s", command->config_flag);
        print(context, &(struct help_entry){"--config N", text, true});
    }
}

/* Prints the text from TEXT_COLUMN on, wrapped between words. */
static void print_wrapped(const char *text, int column)
{
    if (column > TEXT_COLUMN - 2) {
        putchar('\n');
        column = 0;
    }
    while (*text) {
        int length = (int)strcspn(text, " ");

        if (column > TEXT_COLUMN && column + 1 + length > LINE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column +=
            printf("%*s%.*s", column < TEXT_COLUMN ? TEXT_COLUMN - column : 1, "", length, text);
        text += length;
        text += strspn(text, " ");
    }
    putchar('\n');
}

static void print_entry(void *context, const struct help_entry *entry)
{
    const char **last_heading = context;
    const char *heading = entry->is_legacy ? "Accepted for older scripts:" : "Flags:";

    if (strcmp(heading, *last_heading) != 0)
        printf("\n%s\n", heading);
    *last_heading = heading;
    print_wrapped(entry->text, printf("  %s", entry->usage));
}

void help_command(struct run *run)
{
    const struct command *command = run->command;
    const char *last_heading = "";

    printf("Usage: csictl %s%s", command->name, command->operands ? " " : "");
    for (const char *c = command->operands; c && *c; c++)
        putchar(toupper((unsigned char)*c));
    printf(" [FLAGS]\n%s\n\nExample:\n  %s\n", command->summary, command->example);
    help_each_flag(run, print_entry, &last_heading);
    printf("\nFlags of every command:\n%s", help_global_flags);
}
