/* Reads changes to a mode, and makes them as it goes. */
#include "pipeline/mode_changes.h"

#include "base/entry.h"

#include <stdlib.h>
#include <string.h>

enum {
    SET_ID_BITS = 06000,
    RUN_BITS = 0111, /* One right for each of user, group and others. */
    USER_SHIFT = 6,
    GROUP_SHIFT = 3
};

struct change {
    const char *text; /* What is left to read. */
    uint32_t mode;
    uint32_t umask;
    bool is_folder;
};

/* Moves past a run of `letters`, and returns the union of their bits. */
static uint32_t take_letters(struct change *change, const char *letters, const uint32_t *bits)
{
    uint32_t all = 0;
    for (; *change->text && strchr(letters, *change->text); change->text++)
        all |= bits[strchr(letters, *change->text) - letters];
    return all;
}

/* What follows an operator: rights, or one of "ugo" for the rights that it has now. */
static uint32_t take_rights(struct change *change)
{
    static const char others_first[] = "ogu";
    const char *source = *change->text ? strchr(others_first, *change->text) : NULL;
    if (source) {
        change->text++;
        return (change->mode >> 3 * (source - others_first) & 7) * RUN_BITS;
    }
    const bool runs = change->is_folder || (change->mode & RUN_BITS);
    const uint32_t bits[] = {0444, 0222, RUN_BITS, runs ? RUN_BITS : 0, SET_ID_BITS, 01000};
    return take_letters(change, "rwxXst", bits);
}

/* A folder loses its set-id bits only to a change that names them. */
static uint32_t kept_bits(const struct change *change)
{
    return change->is_folder ? change->mode & SET_ID_BITS : 0;
}

/* Such as "go-w" or "u=r+x". */
static bool take_clause(struct change *change)
{
    static const uint32_t bits[] = {04700, 02070, 01007, MODE_BITS};
    const uint32_t whose = take_letters(change, "ugoa", bits);
    const char *start = change->text;
    while (*change->text && strchr("+-=", *change->text)) {
        const char operation = *change->text++;
        const uint32_t rights = take_rights(change) & (whose ? whose : ~change->umask);
        if (operation == '=')
            change->mode = (whose ? change->mode & ~whose : 0) | kept_bits(change);
        change->mode = operation == '-' ? change->mode & ~rights : change->mode | rights;
    }
    return change->text != start;
}

/* As with chmod, five digits name the set-id bits even where they are 0. */
static bool take_number(struct change *change)
{
    const size_t digits = strspn(change->text, "01234567");
    const unsigned long number = strtoul(change->text, NULL, 8);
    change->mode = (uint32_t)number | (digits < 5 ? kept_bits(change) : 0);
    return !change->text[digits] && number <= MODE_BITS;
}

static bool take_all(struct change *change)
{
    if (*change->text >= '0' && *change->text <= '7')
        return take_number(change);
    while (take_clause(change)) {
        if (*change->text != ',')
            return !*change->text;
        change->text++;
    }
    return false;
}

bool mode_changes_are_valid(const char *changes)
{
    return take_all(&(struct change){.text = changes});
}

/* Gives the ACL's entry that begins with `tag` the three low bits of `rights`, if it has one. */
static bool set_acl_rights(char *acl, const char *tag, uint32_t rights)
{
    char *found = strstr(acl, tag);
    if (!found || strcspn(found + strlen(tag), ",") != strlen("rwx"))
        return false;
    for (unsigned bit = 0; bit < 3; bit++)
        found[strlen(tag) + bit] = rights & 4U >> bit ? "rwx"[bit] : '-';
    return true;
}

bool mode_changes_apply(const char *changes, uint32_t umask, harc_entry *entry, struct arena *arena)
{
    struct change change = {changes, entry->mode, umask, entry->type == HARC_DIRECTORY};
    take_all(&change);
    entry->mode = change.mode;
    if (!entry->acl)
        return true;
    char *acl = arena_string(arena, entry->acl);
    if (!acl)
        return false;
    set_acl_rights(acl, "user::", entry->mode >> USER_SHIFT);
    if (!set_acl_rights(acl, "mask::", entry->mode >> GROUP_SHIFT))
        set_acl_rights(acl, "group::", entry->mode >> GROUP_SHIFT);
    set_acl_rights(acl, "other::", entry->mode);
    entry->acl = acl;
    return true;
}
