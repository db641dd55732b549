/* Every cell and UE of a site, with the PUCCH pools that keep them apart. One thread uses it, and
 * changes it through an edit. All zeros is an empty site. */
#ifndef API_SITE_REGISTRY_H
#define API_SITE_REGISTRY_H

#include "api/site/record.h"
#include "base/map.h"
#include "csi/schedule/pool.h"

struct api_entry {
    struct api_cell *cell;
    struct csi_pool *pool;
    struct map ues;    /* by RNTI */
    struct map ending; /* those of them that have a version with an end */
};

struct api_registry {
    struct map cells; /* of entries, by id */
    struct api_owner *owners;
    uint64_t revision, last_attachment;
};

void api_registry_free(struct api_registry *registry);

/* NULL, with a refusal that names the field "cell", if there is none. */
struct api_entry *api_registry_entry(const struct api_registry *registry, int id,
                                     struct csi_error *why);
struct api_cell_finder api_registry_finder(const struct api_registry *registry);

/* The one record of an identity, which lasts as long as the registry. */
const struct api_owner *api_registry_owner(struct api_registry *registry, const char *name,
                                           enum api_role role);

/* An entry takes over its cell. Freeing it frees neither that nor its UEs. */
struct api_entry *api_entry_new(struct api_cell *cell);
void api_entry_free(struct api_entry *entry);

/* Makes `ue`, with its earlier versions, the one of its RNTI, without any check. With NULL, there
 * is then none. Returns the one that it replaced. */
struct api_ue *api_entry_put(struct api_entry *entry, int rnti, struct api_ue *ue);

/* Compiles a stored version of a UE against the cells as they are now. */
struct api_ue *api_registry_compile(const struct api_registry *registry, struct bytes packed,
                                    struct api_ue_marks marks, struct arena *scratch,
                                    struct csi_error *why);

/* NULL if it is damaged, or has a setting that this release would ignore. */
void *api_unpack_stored(const ProtobufCMessageDescriptor *type, struct bytes packed,
                        struct arena *arena, struct csi_error *why);

#endif
