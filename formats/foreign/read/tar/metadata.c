/* Applies a member's pax records to its entry: times, owners, xattrs and POSIX ACLs. */
#include "formats/foreign/read/tar/metadata.h"

#include "base/acl.h"
#include "base/base64.h"
#include "formats/foreign/common/tar_headers.h"
#include "formats/foreign/read/common/import.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* What the headers before one member hold. */
struct gathered {
    struct tar_facts facts;
    bool is_stated[PAX_KEYS];
    struct bytes values[PAX_KEYS];
    struct bytes acls[NOT_AN_ACL];
    bool has_other_acl;
    struct buffer xattrs;
};

/* tar programs write '%', '=' and, some of them, all that is not printable ASCII as %XX. */
static const char *decode_name(struct arena *arena, struct bytes coded)
{
    char *name = arena_text(arena, (const char *)coded.data, coded.size);
    if (!name)
        return "";
    char *out = name;
    for (const char *at = name; *at; at++) {
        const bool escaped = at[0] == '%' && isxdigit((uint8_t)at[1]) && isxdigit((uint8_t)at[2]);
        const long byte = escaped ? strtol((char[]){at[1], at[2], '\0'}, NULL, 16) : 0;
        if (byte == '%' || byte == '=' || byte > '~' || (byte > 0 && byte <= ' ')) {
            *out++ = (char)byte;
            at += 2;
        } else {
            *out++ = *at;
        }
    }
    *out = '\0';
    return name;
}

/* Appends a harc_xattr to `list` if the record is one. */
static void gather_xattr(struct buffer *list, struct arena *arena, struct pax_record record)
{
    const struct bytes plain = BYTES("SCHILY.xattr.");
    const struct bytes base64 = BYTES("LIBARCHIVE.xattr.");
    struct bytes name = {0};
    struct bytes value = record.value;
    if (bytes_begin(record.key, base64)) {
        name = bytes_after(record.key, base64.size);
        uint8_t *data = arena_alloc(arena, value.size);
        value = (struct bytes){data, data ? base64_decode(data, value) : 0};
    } else if (bytes_begin(record.key, plain)) {
        name = bytes_after(record.key, plain.size);
    } else if (bytes_equal(record.key, BYTES("RHT.security.selinux"))) {
        name = BYTES("security.selinux");
    }
    if (name.size == 0)
        return;
    const harc_xattr xattr = {decode_name(arena, name), arena_copy(arena, value.data, value.size),
                              value.size};
    buffer_append(list, &xattr, sizeof xattr);
}

static int by_name(const void *left, const void *right)
{
    return strcmp(((const harc_xattr *)left)->name, ((const harc_xattr *)right)->name);
}

struct name_search {
    struct reader *reader;
    const char *unknown; /* The first user or group that has no id here. */
};

/* GNU tar names the users and groups in an ACL without their ids. */
static int64_t look_up(void *context, const char *name, bool is_group)
{
    struct name_search *search = context;
    struct reader *reader = search->reader;
    uint32_t id = UINT32_MAX;
    reader->arena.failed |=
        !owners_find_id(&reader->owners, is_group ? OWNER_GROUP : OWNER_USER, name, &id);
    if (id == UINT32_MAX && !search->unknown)
        search->unknown = arena_string(&reader->arena, name);
    return id == UINT32_MAX ? -1 : (int64_t)id;
}

/* Names come first, as they do for owners. The xattr has only ids. NULL if the ACL is malformed. */
static const char *read_acl(struct reader *reader, struct bytes text, struct bytes xattr)
{
    struct name_search search = {.reader = reader};
    struct buffer named = {0};
    const char *typed =
        text.size ? arena_text(&reader->arena, (const char *)text.data, text.size) : NULL;
    const bool is_sound = typed && acl_to_xattr(typed, &named, look_up, &search);
    if (is_sound && (!search.unknown || xattr.size == 0))
        xattr = bytes_of(&named);
    if (is_sound && search.unknown && xattr.data == named.data)
        job_problem(reader->job, HARC_NOT_FOUND, reader->member.entry.path,
                    "its ACL names the user or group '%s', who is unknown here and is left out",
                    search.unknown);
    const char *acl = acl_to_text(xattr, &reader->arena);
    reader->arena.failed |= named.failed;
    buffer_free(&named);
    return acl;
}

static void set_acl(struct reader *reader, enum acl_kind kind, struct bytes text,
                    struct bytes xattr)
{
    harc_entry *entry = &reader->member.entry;
    if (text.size == 0 && xattr.size == 0)
        return;
    const char *acl = read_acl(reader, text, xattr);
    if (!acl)
        job_problem(reader->job, HARC_DAMAGED, entry->path, "its ACL is malformed, and left out");
    else if (acl_extends_mode(kind, acl))
        *acl_in(entry, kind) = acl;

    /* With an ACL, a mode's group bits are the mask, which may be more than the group had. bsdtar
     * stores the group's own there. */
    const char *mask = acl ? strstr(acl, "mask::") : "mask::---";
    if (!mask || kind != ACCESS_ACL)
        return;
    entry->mode &= ~(uint32_t)S_IRWXG;
    for (unsigned right = 0; right < 3; right++)
        if (mask[strlen("mask::") + right] != '-')
            entry->mode |= (uint32_t)S_IRGRP >> right;
}

/* Gives the member each xattr of the list once (bsdtar stores it in both forms), and the ACLs that
 * say more than its mode. `tar --xattrs` stores those in the list, and `tar --acls` as texts. */
static void set_xattrs(struct reader *reader, const struct buffer *list,
                       const struct bytes acl_texts[NOT_AN_ACL])
{
    const size_t count = BUFFER_COUNT(list, harc_xattr);
    reader->arena.failed |= list->failed;
    harc_xattr *xattrs = count ? arena_copy(&reader->arena, list->data, list->size) : NULL;
    if (reader->arena.failed)
        return;
    if (xattrs)
        qsort(xattrs, count, sizeof *xattrs, by_name);
    struct bytes acl_xattrs[NOT_AN_ACL] = {0};
    size_t kept = 0;
    for (size_t at = 0; xattrs && at < count; at++) {
        const enum acl_kind kind = acl_kind_of_xattr(xattrs[at].name);
        if (kind != NOT_AN_ACL)
            acl_xattrs[kind] = (struct bytes){xattrs[at].value, xattrs[at].size};
        else if (kept == 0 || by_name(&xattrs[at], &xattrs[kept - 1]) != 0)
            xattrs[kept++] = xattrs[at];
    }
    reader->member.entry.xattrs = kept ? xattrs : NULL;
    reader->member.entry.xattr_count = kept;
    for (enum acl_kind kind = ACCESS_ACL; kind <= DEFAULT_ACL; kind++)
        set_acl(reader, kind, acl_texts[kind], acl_xattrs[kind]);
}

static bool key_is(struct pax_record record, const char *name)
{
    return bytes_equal(record.key, (struct bytes){(const uint8_t *)name, strlen(name)});
}

/* PAX_KEYS if it is another. */
static enum pax_key key_of(struct pax_record record)
{
    static const char *const names[PAX_KEYS] = {"mtime", "uid", "gid", "uname", "gname"};
    enum pax_key key = PAX_MTIME;
    while (key < PAX_KEYS && !key_is(record, names[key]))
        key++;
    return key;
}

void pax_globals_free(struct pax_globals *globals)
{
    for (size_t at = 0; at < PAX_KEYS; at++)
        buffer_free(&globals->values[at]);
}

static void take_global(struct reader *reader, struct pax_globals *globals,
                        struct gathered *gathered, struct pax_record record)
{
    const enum pax_key key = key_of(record);
    if (key_is(record, "GNU.volume.filename"))
        gathered->facts.continues = true;
    if (key < PAX_KEYS &&
        !buffer_set_text(&globals->values[key], (const char *)record.value.data, record.value.size))
        job_no_memory(reader->job);
}

static void take_local(struct reader *reader, struct gathered *gathered, struct pax_record record)
{
    const enum pax_key key = key_of(record);
    if (key < PAX_KEYS) {
        gathered->is_stated[key] = true;
        gathered->values[key] = record.value;
    } else if (key_is(record, "SCHILY.acl.access")) {
        gathered->acls[ACCESS_ACL] = record.value;
    } else if (key_is(record, "SCHILY.acl.default")) {
        gathered->acls[DEFAULT_ACL] = record.value;
    } else if (key_is(record, "SCHILY.acl.ace")) {
        gathered->has_other_acl = true;
    } else {
        gather_xattr(&gathered->xattrs, &reader->arena, record);
    }
}

static void set_time(harc_entry *entry, struct bytes text)
{
    const bool is_negative = bytes_begin(text, BYTES("-"));
    text = bytes_after(text, is_negative);
    const uint64_t seconds = take_digits(&text, 10);
    if (seconds == UINT64_MAX)
        return;
    text = bytes_after(text, bytes_begin(text, BYTES(".")) ? 1 : text.size);
    uint32_t fraction = 0;
    uint32_t unit = NANOSECONDS;
    for (size_t at = 0; at < text.size && text.data[at] >= '0' && text.data[at] <= '9'; at++) {
        unit /= 10;
        fraction += unit * (uint32_t)(text.data[at] - '0');
    }
    entry->mtime = is_negative ? -(int64_t)seconds - (fraction > 0) : (int64_t)seconds;
    entry->mtime_nsec = is_negative && fraction > 0 ? NANOSECONDS - fraction : fraction;
}

static uint32_t id_of(struct bytes text)
{
    const uint64_t id = take_digits(&text, 10);
    return import_id(id == UINT64_MAX ? -1 : (int64_t)id);
}

static void apply_value(struct reader *reader, enum pax_key key, struct bytes value)
{
    harc_entry *entry = &reader->member.entry;
    if (key == PAX_MTIME)
        set_time(entry, value);
    else if (key == PAX_UID)
        entry->uid = id_of(value);
    else if (key == PAX_GID)
        entry->gid = id_of(value);
    else if (key == PAX_UNAME)
        entry->user = arena_text(&reader->arena, (const char *)value.data, value.size);
    else
        entry->group = arena_text(&reader->arena, (const char *)value.data, value.size);
}

static void apply(struct reader *reader, const struct pax_globals *globals,
                  struct gathered *gathered)
{
    for (enum pax_key key = PAX_MTIME; key < PAX_KEYS; key++) {
        /* A member's own record without a value cancels the global one. */
        const struct bytes value =
            gathered->is_stated[key] ? gathered->values[key] : bytes_of(&globals->values[key]);
        if (value.size > 0)
            apply_value(reader, key, value);
    }
    set_xattrs(reader, &gathered->xattrs, gathered->acls);
    if (gathered->has_other_acl && reader->request.content && !reader->noted_other_acl) {
        reader->noted_other_acl = true;
        job_note(reader->job, reader->name,
                 "its NFSv4 or Solaris ACLs are left out: harc keeps only POSIX ACLs");
    }
}

struct tar_facts tar_apply_headers(struct reader *reader, struct pax_globals *globals,
                                   struct bytes headers)
{
    struct gathered gathered = {0};
    struct tar_header header = {0};
    while (!header.is_members_own && tar_take_header(&headers, &header)) {
        struct pax_record record;
        const bool is_pax = header.type == TAR_PAX || header.type == TAR_SUN_PAX;
        while (is_pax && pax_take_record(&header.body, &record))
            take_local(reader, &gathered, record);
        while (header.type == TAR_PAX_GLOBAL && pax_take_record(&header.body, &record))
            take_global(reader, globals, &gathered, record);
        gathered.facts.has_pax |= is_pax;
        gathered.facts.has_malformed_pax |= is_pax && header.body.size > 0;
        gathered.has_other_acl |= header.type == TAR_SOLARIS_ACL;
    }
    if (!header.is_members_own)
        job_problem(reader->job, HARC_OVER_LIMIT, reader->member.entry.path,
                    "its headers are too large or malformed: xattrs and ACLs may be lost");
    /* Later versions of libarchive lose the mode of a member with an NFSv4 ACL. */
    if (header.is_members_own && header.mode != UINT64_MAX)
        reader->member.entry.mode = header.mode & MODE_BITS;
    gathered.facts.type = header.type;
    gathered.facts.size = header.size;
    gathered.facts.continues |= header.type == TAR_CONTINUATION;
    apply(reader, globals, &gathered);
    buffer_free(&gathered.xattrs);
    return gathered.facts;
}
