#include "api/text/document.h"

#include <stdio.h>
#include <string.h>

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
