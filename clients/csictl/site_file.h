/* Site files, for the commands that read one. */
#ifndef CSICTL_SITE_FILE_H
#define CSICTL_SITE_FILE_H

#include "api/document.h"
#include "csictl/command.h"
#include "site/registry.h"

/* Reads a YAML or JSON file as a message of this type; for `plan` and `check`, also a cell plan in
 * CSV. On failure, prints all of its errors. Free the document even after a failure. */
bool site_file_read(struct run *run, const Csictl__FileFlags *flags,
                    const ProtobufCMessageDescriptor *type, struct document *document);

/* Prints the errors of any file in the order of their lines, fails the run, and returns false. */
bool refuse_file(struct run *run, const struct document *document, struct error_list *errors);

/* Each of these prints its messages with the line of the field at fault. site_file_refuse() also
 * prints the site's other errors, fails the run, and returns false. */
bool site_file_refuse(struct run *run, const struct document *document,
                      const struct csi_error *why);
void site_file_warn(const struct document *document, Csi__V1__Warning *const *warnings,
                    size_t count);
void site_file_warn_of_outcome(const struct document *document, const Csi__V1__Outcome *outcome);

/* Applies a site to an empty registry, by the code that the daemon runs. NULL if it is refused. */
Csi__V1__Outcome *site_file_load(struct run *run, const struct document *document,
                                 Csi__V1__Site *site, struct site_registry *registry);

#endif
