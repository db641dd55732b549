/* A YAML file read into a message, kept so that later refusals can name their lines. */
#ifndef API_TEXT_DOCUMENT_H
#define API_TEXT_DOCUMENT_H

#include "api/text/file.h"
#include "api/text/yaml.h"

enum { API_MAX_SETTINGS = 1 << 20 }; /* the bytes of a file of settings */

struct api_document {
    struct api_file file;
    struct api_yaml *yaml;
    struct arena arena;
    void *message;
};

/* Takes a document whose `file` is set. A failure is told as "path:line: field: text". Free the
 * document either way. */
bool api_document_read(struct api_document *document, const ProtobufCMessageDescriptor *type,
                       struct rpc_status *failure);
void api_document_free(struct api_document *document);

/* Tells of a refusal in that form. With a line of 0, it finds the field's. */
bool api_document_blame(const struct api_document *document, int line, const struct csi_error *why,
                        struct rpc_status *failure);

/* A path that the file gives, as seen from the working directory. NULL stays NULL. */
char *api_document_path(struct api_document *document, const char *path);

#endif
