/* Users and groups by number and by name, each looked up once. */
#ifndef BASE_OWNERS_H
#define BASE_OWNERS_H

#include "base/buffer.h"
#include "base/entry.h"
#include "base/table.h"

/* Zeroed, it is empty. It serves one thread at a time. Its functions return false if memory runs
 * out. */
struct owners {
    struct table names[2]; /* Of users, and of groups. */
    struct table numbers[2];
    struct arena arena;
    struct buffer scratch;
};

struct owner {
    uint32_t uid;
    uint32_t gid;
};

enum owner_kind { OWNER_USER, OWNER_GROUP };

/* For an owner who is unknown, *id stays as it is. */
bool owners_find_id(struct owners *owners, enum owner_kind kind, const char *name, uint32_t *id);

/* Gives the entry the names of its ids. They last as long as `owners`, and are NULL if unknown. */
bool owners_name(struct owners *owners, harc_entry *entry);

/* The ids that the entry's names have on this system or, failing that, the entry's own. */
bool owners_resolve(struct owners *owners, const harc_entry *entry, struct owner *owner);

void owners_free(struct owners *owners);

#endif
