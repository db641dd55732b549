/* Messages from and to YAML, of which JSON is a part. */
#ifndef API_TEXT_YAML_H
#define API_TEXT_YAML_H

#include "api/text/field.h"

struct api_yaml;

/* Parses one document, which must be UTF-8. On failure, returns NULL and sets `line`. */
struct api_yaml *api_yaml_parse(struct bytes text, int *line, struct csi_error *why);
void api_yaml_free(struct api_yaml *yaml);

/* Fills in an empty message. An unknown key is an error. On failure, sets `line`. */
bool api_yaml_bind(const struct api_yaml *yaml, void *message, struct arena *arena, int *line,
                   struct csi_error *why);

/* The line of a path such as "cells[0].pci", or of as much of it as the document has. */
int api_yaml_locate(const struct api_yaml *yaml, const char *path);

/* Writes the fields that are set. */
void api_yaml_print(struct buffer *out, const void *message);

/* Writes a message as an item of a list at the top level. */
void api_yaml_print_item(struct buffer *out, const void *message);

#endif
