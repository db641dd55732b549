#include "csictl/site_file.h"

#include "csictl/cell_plan.h"
#include "csictl/site_check.h"

enum { MAX_FILE_SIZE = 256 << 20 };

/* Prints a note if the encoding of the file had to be guessed. */
static void note_encoding(const struct text_file *file)
{
    if (file->guessed)
        run_note("note: %s is not UTF-8, and is read as Windows-1252. --encoding names another.",
                 file->path);
}

bool refuse_file(struct run *run, const struct document *document, struct error_list *errors)
{
    struct rpc_status failure;

    array_for_each (struct listed_error, error, errors->items, errors->count)
        if (!error->line && document->yaml)
            error->line = format_yaml_locate(document->yaml, error->why.field);
    error_list_sort(errors);
    array_for_each (const struct listed_error, error, errors->items, errors->count) {
        document_fail(document, error->line, &error->why, &failure);
        run_note("%s", failure.message);
    }
    if (errors->has_more)
        run_note("There are more errors than these %d.", ERROR_LIST_LIMIT);
    run->status = EXIT_REFUSED;
    return false;
}

/* `apply` adds the file to the daemon's cells, and `plan` has yet to give the cells their CSI-RS.
 */
static enum site_extent extent_of_file(const struct run *run)
{
    if (run->request && pb_type_of(run->request) == TYPE(apply_request))
        return SITE_PART;
    if (run->request && pb_type_of(run->request) == TYPE(plan_request))
        return SITE_UNPLANNED;
    return SITE_WHOLE;
}

static bool refuse_with_others(struct run *run, const struct document *document,
                               struct error_list *errors)
{
    /* The entries of a merge are incomplete, so only the daemon can check them. */
    bool merges = run->request && pb_type_of(run->request) == TYPE(apply_request) &&
                  ((const Csi__V1__ApplyRequest *)run->request)->merge;

    if (document->message && pb_type_of(document->message) == TYPE(site) && !merges)
        site_check_rest(document->message, extent_of_file(run), errors);
    return refuse_file(run, document, errors);
}

/* Only `plan` and `check` take a cell plan. Applied as it is, it would remove the cells' CSI-RS. */
static bool takes_cell_plan(const struct run *run)
{
    return run->request && (pb_type_of(run->request) == TYPE(plan_request) ||
                            pb_type_of(run->request) == TYPE(audit_request));
}

static bool read_either_form(const struct run *run, const ProtobufCMessageDescriptor *type,
                             struct document *document, struct rpc_status *failure)
{
    struct buffer text = {0};
    struct csi_error why;
    bool valid = false;

    if (!text_file_read(&document->file, &text, &why)) {
        document_fail(document, 0, &why, failure);
    } else if (type != TYPE(site) ||
               !cell_plan_recognise(document->file.path, buffer_bytes(&text))) {
        valid = document_parse(document, buffer_bytes(&text), type, failure);
    } else if (takes_cell_plan(run)) {
        valid = cell_plan_read(document, buffer_bytes(&text));
    } else {
        csi_refuse(&why, "", "this is a table. `csictl plan` makes a site file of a cell plan.");
        document_fail(document, 0, &why, failure);
    }
    buffer_free(&text);
    return valid;
}

bool site_file_read(struct run *run, const Csictl__FileFlags *flags,
                    const ProtobufCMessageDescriptor *type, struct document *document)
{
    struct rpc_status failure;

    *document = (struct document){
        .file = {.path = flags->file, .encoding = flags->encoding, .limit = MAX_FILE_SIZE},
        .errors = arena_alloc(&run->arena, sizeof *document->errors)};
    if (read_either_form(run, type, document, &failure)) {
        note_encoding(&document->file);
        return true;
    }
    if (document->errors->count)
        return refuse_with_others(run, document, document->errors);
    run_note("%s", failure.message);
    run->status = EXIT_REFUSED;
    return false;
}

bool site_file_refuse(struct run *run, const struct document *document, const struct csi_error *why)
{
    struct error_list errors = {0};

    error_list_add(&errors, 0, why);
    return refuse_with_others(run, document, &errors);
}

void site_file_warn(const struct document *document, Csi__V1__Warning *const *warnings,
                    size_t count)
{
    for (size_t i = 0; i < count; i++)
        run_note("%s:%d: warning: %s: %s", document->file.path,
                 format_yaml_locate(document->yaml, warnings[i]->field), warnings[i]->field,
                 warnings[i]->text);
}

void site_file_warn_of_outcome(const struct document *document, const Csi__V1__Outcome *outcome)
{
    site_file_warn(document, outcome->warnings, outcome->n_warnings);
    if (outcome->more_warnings)
        run_note("There are %u more warnings.", outcome->more_warnings);
}

Csi__V1__Outcome *site_file_load(struct run *run, const struct document *document,
                                 Csi__V1__Site *site, struct site_registry *registry)
{
    struct error_list errors = {0};
    struct csi_error why;
    Csi__V1__Outcome *outcome = site_check_apply(site, registry, &run->arena, &why);

    if (outcome)
        return outcome;
    error_list_add(&errors, 0, &why);
    site_check_rest(site, SITE_WHOLE, &errors);
    refuse_file(run, document, &errors);
    if (why.fault == CSI_NOT_FOUND)
        run_note(
            "note: this looks at the file alone. `apply --dry-run` also sees what a daemon holds.");
    return NULL;
}
