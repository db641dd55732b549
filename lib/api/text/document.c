#include "api/text/document.h"

#include <stdio.h>
#include <string.h>

#include "csi/v1/settings.pb-c.h"

/* One folder often holds all of these, so the wrong one is easily named. */
static void suggest_kind(struct api_document *document, struct csi_error *why)
{
    static const struct kind {
        const ProtobufCMessageDescriptor *type;
        const char *name;
    } kinds[] = {
        {TYPE(client_settings), "a client's settings"},
        {TYPE(daemon_settings), "the daemon's settings"},
        {TYPE(fleet_settings), "a fleet's settings"},
        {TYPE(site), "a site"},
    };
    const char *wanted = NULL, *found = NULL;
    struct csi_error misfit;
    int line;

    array_for_each (const struct kind, kind, kinds, CSI_COUNT(kinds))
        if (kind->type == api_type_of(document->message))
            wanted = kind->name;
        else if (!found &&
                 api_yaml_bind(document->yaml, rpc_message_new(kind->type, &document->arena),
                               &document->arena, &line, &misfit))
            found = kind->name;
    if (wanted && found) {
        struct csi_error cause = *why;
        csi_fail(why, cause.fault, cause.field, "%s This file looks like %s, not %s.", cause.text,
                 found, wanted);
    }
}

bool api_document_read(struct api_document *document, const ProtobufCMessageDescriptor *type,
                       struct rpc_status *failure)
{
    struct buffer text = {0};
    struct csi_error why;
    int line = 0;

    document->message = rpc_message_new(type, &document->arena);
    bool valid = api_file_read(&document->file, &text, &why) &&
                 (document->yaml = api_yaml_parse(buffer_bytes(&text), &line, &why)) &&
                 api_yaml_bind(document->yaml, document->message, &document->arena, &line, &why);
    buffer_free(&text);
    if (!valid && document->yaml)
        suggest_kind(document, &why);
    return valid || api_document_blame(document, line, &why, failure);
}

void api_document_free(struct api_document *document)
{
    api_yaml_free(document->yaml);
    arena_free(&document->arena);
    document->yaml = NULL;
}

bool api_document_blame(const struct api_document *document, int line, const struct csi_error *why,
                        struct rpc_status *failure)
{
    struct rpc_status plain;
    char place[16] = "";

    if (!line && document->yaml)
        line = api_yaml_locate(document->yaml, why->field);
    if (line)
        snprintf(place, sizeof place, ":%d", line);
    api_status_of(why, &plain);
    return rpc_fail(failure, plain.code, "%s%s: %s", document->file.path, place, plain.message);
}

char *api_document_path(struct api_document *document, const char *path)
{
    const char *own = document->file.path, *slash = strrchr(own, '/');

    if (!path)
        return NULL;
    return arena_format(&document->arena, "%.*s%s",
                        *path == '/' || !slash ? 0 : (int)(slash - own) + 1, own, path);
}
