/* POSIX ACLs, from the two forms in which a tar may hold them. */
#include "formats/foreign/read/tar/acl.h"

#include "formats/foreign/tar_headers.h"

#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LOOKUP_SPACE = 64 << 10, XATTR_VERSION = 2, MAX_FIELDS = 5 };

/* The values are those of Linux's xattr, and give the usual order. */
enum tag { OWNER = 1, USER = 2, OWNING_GROUP = 4, GROUP = 8, MASK = 16, OTHER = 32 };

struct acl_entry {
    enum tag tag;
    uint32_t id;
    uint32_t rights; /* As in a mode. */
};

struct acl {
    struct buffer entries;
    const char *unknown_name; /* The first of a user or group that has no id here. */
    bool malformed;
};

/* GNU tar names the users and groups in an ACL without their ids. -1 if there is no such name. */
static int64_t look_up(const char *name, enum tag tag)
{
    char *space = malloc(LOOKUP_SPACE);
    struct passwd user, *found_user = NULL;
    struct group group, *found_group = NULL;
    if (space && tag == USER)
        getpwnam_r(name, &user, space, LOOKUP_SPACE, &found_user);
    else if (space)
        getgrnam_r(name, &group, space, LOOKUP_SPACE, &found_group);
    free(space);
    return found_user ? (int64_t)user.pw_uid : found_group ? (int64_t)group.gr_gid : -1;
}

/* -1 unless the text is a number that can be an id. */
static int64_t parse_id(const char *text)
{
    struct bytes left = {(const uint8_t *)text, strlen(text)};
    const uint64_t id = take_digits(&left, 10);
    return left.size == 0 && id < UINT32_MAX ? (int64_t)id : -1;
}

static bool is_word(const char *text, const char *word)
{
    return strcmp(text, word) == 0 || (text[0] == word[0] && text[1] == '\0');
}

/* The fields are a tag, a name, rights and, from bsdtar and star, the name's id. */
static void add_fields(struct acl *acl, char **fields, size_t count)
{
    struct acl_entry entry = {0};
    const char *name = count > 2 ? fields[1] : "";
    const char *rights = fields[count > 2 ? 2 : count - 1];
    if (is_word(fields[0], "user"))
        entry.tag = *name ? USER : OWNER;
    else if (is_word(fields[0], "group"))
        entry.tag = *name ? GROUP : OWNING_GROUP;
    else if (is_word(fields[0], "mask"))
        entry.tag = MASK;
    else if (is_word(fields[0], "other"))
        entry.tag = OTHER;
    if (!entry.tag || rights[strspn(rights, "rwx-")]) {
        acl->malformed = true;
        return;
    }
    entry.rights = (strchr(rights, 'r') ? 4U : 0U) | (strchr(rights, 'w') ? 2U : 0U) |
                   (strchr(rights, 'x') ? 1U : 0U);
    int64_t id = entry.tag == USER || entry.tag == GROUP ? parse_id(name) : 0;
    if (id < 0 && count > 3)
        id = parse_id(fields[3]);
    if (id < 0)
        id = look_up(name, entry.tag);
    if (id < 0 && !acl->unknown_name)
        acl->unknown_name = name;
    entry.id = (uint32_t)id;
    if (id >= 0)
        buffer_append(&acl->entries, &entry, sizeof entry);
}

static char *trim(char *text)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t\r", text[length - 1]))
        text[--length] = '\0';
    return text;
}

/* It cuts `text` into pieces. */
static void parse_text(struct acl *acl, char *text)
{
    while (text) {
        char *line = strsep(&text, ",\n");
        line[strcspn(line, "#")] = '\0';
        char *fields[MAX_FIELDS];
        size_t count = 0;
        do
            fields[count++] = trim(strsep(&line, ":"));
        while (line && count < MAX_FIELDS);
        const size_t first = count > 1 && is_word(fields[0], "default");
        if (count > 1 || *fields[0])
            add_fields(acl, fields + first, count - first);
    }
}

static void parse_xattr(struct acl *acl, struct bytes xattr)
{
    struct parser parser = {.left = xattr};
    acl->malformed = parse_little_endian(&parser, 4) != XATTR_VERSION;
    while (parser.left.size > 0 && !acl->malformed) {
        const uint64_t tag = parse_little_endian(&parser, 2);
        struct acl_entry entry = {.rights = (uint32_t)parse_little_endian(&parser, 2) & 7};
        entry.id = (uint32_t)parse_little_endian(&parser, 4);
        acl->malformed = parser.failed || tag == 0 || tag > OTHER || (tag & (tag - 1));
        entry.tag = acl->malformed ? OTHER : (enum tag)tag;
        buffer_append(&acl->entries, &entry, sizeof entry);
    }
}

static int in_usual_order(const void *left, const void *right)
{
    const struct acl_entry *a = left;
    const struct acl_entry *b = right;
    if (a->tag != b->tag)
        return a->tag < b->tag ? -1 : 1;
    return (a->id > b->id) - (a->id < b->id);
}

static void append_entry(struct buffer *text, const struct acl_entry *entry)
{
    static const char *const words[] = {
        [OWNER] = "user",  [USER] = "user", [OWNING_GROUP] = "group",
        [GROUP] = "group", [MASK] = "mask", [OTHER] = "other"};
    char id[16] = "";
    if (entry->tag == USER || entry->tag == GROUP)
        snprintf(id, sizeof id, "%ju", (uintmax_t)entry->id);
    char line[48];
    snprintf(line, sizeof line, "%s%s:%s:%c%c%c", text->size ? "," : "", words[entry->tag], id,
             entry->rights & 4 ? 'r' : '-', entry->rights & 2 ? 'w' : '-',
             entry->rights & 1 ? 'x' : '-');
    buffer_append_text(text, line, strlen(line));
}

static const char *format_acl(struct reader *reader, enum acl_role role, struct acl *acl)
{
    harc_entry *member = &reader->member.entry;
    struct acl_entry *entries = BUFFER_ITEMS(&acl->entries, struct acl_entry);
    const size_t count = BUFFER_COUNT(&acl->entries, struct acl_entry);
    if (count == 0)
        return NULL;
    qsort(entries, count, sizeof *entries, in_usual_order);
    struct buffer text = {0};
    bool says_more = role == DEFAULT;
    for (size_t at = 0; at < count; at++) {
        append_entry(&text, &entries[at]);
        if (entries[at].tag & (USER | GROUP | MASK))
            says_more = true;
        /* With an ACL, a mode's group bits are the mask. bsdtar stores the group's own there. */
        if (entries[at].tag == MASK && role == ACCESS)
            member->mode = (member->mode & ~070U) | entries[at].rights << 3;
    }
    const char *result = says_more ? arena_string(&reader->arena, buffer_text(&text)) : NULL;
    reader->arena.failed |= text.failed;
    buffer_free(&text);
    return result;
}

/* Names come first, as they do for owners. The xattr has only ids. */
const char *tar_import_acl(struct reader *reader, enum acl_role role, struct bytes text,
                           struct bytes xattr)
{
    harc_entry *entry = &reader->member.entry;
    struct acl acl = {0};
    if (text.size > 0)
        parse_text(&acl, arena_text(&reader->arena, (const char *)text.data, text.size));
    if (xattr.size > 0 && (text.size == 0 || acl.unknown_name || acl.malformed)) {
        buffer_clear(&acl.entries);
        acl.unknown_name = NULL;
        parse_xattr(&acl, xattr);
    }
    if (acl.malformed) {
        job_problem(reader->job, HARC_DAMAGED, entry->path, "its ACL is malformed, and left out");
        /* The group's bits may be the mask, which is more than the group had. */
        if (role == ACCESS)
            entry->mode &= ~070U;
    } else if (acl.unknown_name) {
        job_problem(reader->job, HARC_NOT_FOUND, entry->path,
                    "its ACL names the user or group '%s', who is unknown here and is left out",
                    acl.unknown_name);
    }
    const char *result = acl.malformed ? NULL : format_acl(reader, role, &acl);
    reader->arena.failed |= acl.entries.failed;
    buffer_free(&acl.entries);
    return result;
}
