/* Converts ACLs. libacl neither gives nor takes the xattr, and looks names up by calls that do not
 * suit threads. */
#include "base/acl.h"

#include "base/wire.h"

#include <endian.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The xattr is a header and then these, in the order of their tags and ids. */
typedef struct posix_acl_xattr_entry acl_rule;

enum { HEADER_SIZE = sizeof(struct posix_acl_xattr_header), MAX_FIELDS = 5 };

static const char *const tag_words[] = {
    [ACL_USER_OBJ] = "user", [ACL_USER] = "user", [ACL_GROUP_OBJ] = "group",
    [ACL_GROUP] = "group",   [ACL_MASK] = "mask", [ACL_OTHER] = "other"};

const char *const acl_xattr_names[] = {"system.posix_acl_access", "system.posix_acl_default"};

enum acl_kind acl_kind_of_xattr(const char *name)
{
    if (strcmp(name, acl_xattr_names[ACCESS_ACL]) == 0)
        return ACCESS_ACL;
    return strcmp(name, acl_xattr_names[DEFAULT_ACL]) == 0 ? DEFAULT_ACL : NOT_AN_ACL;
}

const char **acl_in(harc_entry *entry, enum acl_kind kind)
{
    return kind == ACCESS_ACL ? &entry->acl : &entry->default_acl;
}

/* -1 unless the text is a number that can be an id. */
static int64_t parse_id(const char *text)
{
    const unsigned long long id = strtoull(text, NULL, 10);
    return *text && !text[strspn(text, "0123456789")] && id < UINT32_MAX ? (int64_t)id : -1;
}

/* The tag that a word or its first letter stands for, or 0. */
static unsigned parse_tag(const char *text)
{
    for (unsigned tag = ACL_USER_OBJ; tag <= ACL_OTHER; tag *= 2)
        if (strcmp(text, tag_words[tag]) == 0 || (*text == *tag_words[tag] && !text[1]))
            return tag;
    return 0;
}

/* The fields are a tag, a name, rights and, from bsdtar and star, the name's id. */
static bool add_rule(struct buffer *xattr, char **fields, size_t count, acl_look_up *look_up,
                     void *context)
{
    const char *name = count > 2 ? fields[1] : "";
    const char *rights = fields[count > 2 ? 2 : count - 1];
    unsigned tag = parse_tag(fields[0]);
    if (!tag || rights[strspn(rights, "rwx-")])
        return false;
    int64_t id = UINT32_MAX;
    if (*name && tag < ACL_MASK) {
        tag = tag == ACL_USER_OBJ ? ACL_USER : ACL_GROUP;
        id = parse_id(name);
    }
    if (id < 0 && count > 3)
        id = parse_id(fields[3]);
    if (id < 0 && look_up)
        id = look_up(context, name, tag == ACL_GROUP);
    if (id < 0)
        return look_up != NULL;
    const unsigned granted = (strchr(rights, 'r') ? ACL_READ : 0U) |
                             (strchr(rights, 'w') ? ACL_WRITE : 0U) |
                             (strchr(rights, 'x') ? ACL_EXECUTE : 0U);
    const acl_rule rule = {htole16((uint16_t)tag), htole16((uint16_t)granted),
                           htole32((uint32_t)id)};
    return buffer_append(xattr, &rule, sizeof rule);
}

static char *trim(char *text)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t\r", text[length - 1]))
        text[--length] = '\0';
    return text;
}

static uint64_t rank_of(const acl_rule *rule)
{
    return (uint64_t)le16toh(rule->e_tag) << 32 | le32toh(rule->e_id);
}

static int compare_rules(const void *a, const void *b)
{
    return (rank_of(a) > rank_of(b)) - (rank_of(a) < rank_of(b));
}

bool acl_to_xattr(const char *text, struct buffer *xattr, acl_look_up *look_up, void *context)
{
    char *copy = strdup(text);
    xattr->failed = !copy;
    put_le(xattr, POSIX_ACL_XATTR_VERSION, HEADER_SIZE);
    bool is_sound = !xattr->failed;
    for (char *rest = copy; rest && is_sound;) {
        char *line = strsep(&rest, ",\n");
        line[strcspn(line, "#")] = '\0';
        char *fields[MAX_FIELDS];
        size_t count = 0;
        do
            fields[count++] = trim(strsep(&line, ":"));
        while (line && count < MAX_FIELDS);
        const size_t first =
            count > 1 && (strcmp(fields[0], "default") == 0 || strcmp(fields[0], "d") == 0);
        if (count > 1 || *fields[0])
            is_sound = add_rule(xattr, fields + first, count - first, look_up, context);
    }
    free(copy);
    if (is_sound)
        qsort(xattr->data + HEADER_SIZE, xattr->size / sizeof(acl_rule), sizeof(acl_rule),
              compare_rules);
    return is_sound;
}

const char *acl_to_text(struct bytes xattr, struct arena *arena)
{
    struct cursor in = cursor_of(xattr);
    if (get_le(&in, HEADER_SIZE) != POSIX_ACL_XATTR_VERSION)
        return NULL;
    const size_t room = cursor_left(&in) / sizeof(acl_rule) * sizeof ",group:4294967295:rwx" + 1;
    char *text = arena_alloc(arena, room);
    for (size_t length = 0; text && cursor_left(&in) > 0;) {
        const uint64_t tag = get_le(&in, 2);
        const uint64_t rights = get_le(&in, 2);
        const uint32_t number = (uint32_t)get_le(&in, 4);
        if (in.flaw || tag > ACL_OTHER || !tag_words[tag])
            return NULL;
        char id[sizeof "4294967295"] = "";
        if (tag == ACL_USER || tag == ACL_GROUP)
            snprintf(id, sizeof id, "%u", number);
        length +=
            (size_t)snprintf(text + length, room - length, "%s%s:%s:%c%c%c", length ? "," : "",
                             tag_words[tag], id, rights & ACL_READ ? 'r' : '-',
                             rights & ACL_WRITE ? 'w' : '-', rights & ACL_EXECUTE ? 'x' : '-');
    }
    return text;
}

bool acl_extends_mode(enum acl_kind kind, const char *text)
{
    return kind == DEFAULT_ACL ? *text != '\0'
                               : strpbrk(text, "0123456789") || strstr(text, "mask");
}

static bool has_acl_xattr(const harc_entry *entry)
{
    for (size_t at = 0; at < entry->xattr_count; at++)
        if (acl_kind_of_xattr(entry->xattrs[at].name) != NOT_AN_ACL)
            return true;
    return false;
}

bool acl_take_from_xattrs(harc_entry *entry, struct arena *arena)
{
    if (!has_acl_xattr(entry))
        return true;
    harc_xattr *others = arena_alloc(arena, entry->xattr_count * sizeof *others);
    if (!others)
        return false;
    size_t count = 0;
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *xattr = &entry->xattrs[at];
        const enum acl_kind kind = acl_kind_of_xattr(xattr->name);
        if (kind != NOT_AN_ACL && !*acl_in(entry, kind))
            *acl_in(entry, kind) = acl_to_text((struct bytes){xattr->value, xattr->size}, arena);
        /* A malformed one stays an xattr, which is reported when it cannot be set. */
        if (kind == NOT_AN_ACL || !*acl_in(entry, kind))
            others[count++] = *xattr;
    }
    entry->xattrs = others;
    entry->xattr_count = count;
    return !arena->failed;
}
