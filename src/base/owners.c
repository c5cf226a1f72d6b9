/* Users and groups by number and by name, each looked up once. */
#include "base/owners.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>

/* In the tables 0 means not yet looked up, 1 unknown, and the rest a pointer or an id plus 2. */
enum { UNKNOWN = 1, FIRST_ID = 2 };

enum { FIRST_SCRATCH = 4 << 10, MAX_SCRATCH = 16 << 20 };

struct account {
    const char *name; /* NULL to look up by id. */
    uint32_t id;
    bool found;
};

static int query_account(enum owner_kind kind, struct account *account, char *scratch, size_t size)
{
    if (kind == OWNER_USER) {
        struct passwd user;
        struct passwd *found = NULL;
        const int error = account->name ? getpwnam_r(account->name, &user, scratch, size, &found)
                                        : getpwuid_r(account->id, &user, scratch, size, &found);
        if (found)
            *account = (struct account){user.pw_name, user.pw_uid, true};
        return error;
    }
    struct group group;
    struct group *found = NULL;
    const int error = account->name ? getgrnam_r(account->name, &group, scratch, size, &found)
                                    : getgrgid_r(account->id, &group, scratch, size, &found);
    if (found)
        *account = (struct account){group.gr_name, group.gr_gid, true};
    return error;
}

/* A database that is missing or out of reach knows nobody, which leaves the numbers. */
static bool look_up(struct owners *owners, enum owner_kind kind, struct account *account)
{
    int error = ERANGE;
    for (size_t size = FIRST_SCRATCH; error == ERANGE && size <= MAX_SCRATCH; size *= 4) {
        if (!buffer_reserve(&owners->scratch, size))
            return false;
        error = query_account(kind, account, (char *)owners->scratch.data, size);
    }
    return error != ENOMEM;
}

static bool find_name(struct owners *owners, enum owner_kind kind, uint32_t id, const char **name)
{
    uint64_t known = table_get(&owners->names[kind], &id, sizeof id);
    if (!known) {
        struct account account = {.id = id};
        if (!look_up(owners, kind, &account))
            return false;
        known = account.found && strlen(account.name) <= MAX_LABEL_LENGTH
                    ? (uintptr_t)arena_string(&owners->arena, account.name)
                    : UNKNOWN;
        if (!known || !table_set(&owners->names[kind], &id, sizeof id, known))
            return false;
    }
    *name = known == UNKNOWN ? NULL : (const char *)(uintptr_t)known;
    return true;
}

bool owners_find_id(struct owners *owners, enum owner_kind kind, const char *name, uint32_t *id)
{
    if (!name || !*name)
        return true;
    const size_t length = strlen(name);
    uint64_t known = table_get(&owners->numbers[kind], name, length);
    if (!known) {
        struct account account = {.name = name};
        if (!look_up(owners, kind, &account))
            return false;
        known = account.found ? (uint64_t)account.id + FIRST_ID : UNKNOWN;
        if (!table_set(&owners->numbers[kind], name, length, known))
            return false;
    }
    if (known != UNKNOWN)
        *id = (uint32_t)(known - FIRST_ID);
    return true;
}

bool owners_name(struct owners *owners, harc_entry *entry)
{
    return find_name(owners, OWNER_USER, entry->uid, &entry->user) &&
           find_name(owners, OWNER_GROUP, entry->gid, &entry->group);
}

bool owners_resolve(struct owners *owners, const harc_entry *entry, struct owner *owner)
{
    *owner = (struct owner){entry->uid, entry->gid};
    return owners_find_id(owners, OWNER_USER, entry->user, &owner->uid) &&
           owners_find_id(owners, OWNER_GROUP, entry->group, &owner->gid);
}

void owners_free(struct owners *owners)
{
    for (enum owner_kind kind = OWNER_USER; kind <= OWNER_GROUP; kind++) {
        table_free(&owners->names[kind]);
        table_free(&owners->numbers[kind]);
    }
    arena_free(&owners->arena);
    buffer_free(&owners->scratch);
}
