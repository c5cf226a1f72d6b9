/* Extended attributes and POSIX ACLs, from pax records. */
#include "formats/foreign/read/tar/xattrs.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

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

static struct bytes decode_base64(struct arena *arena, struct bytes coded)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint8_t *data = arena_alloc(arena, coded.size + 1);
    size_t size = 0;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t at = 0; data && at < coded.size; at++) {
        const char *digit = memchr(digits, coded.data[at], sizeof digits - 1);
        if (!digit)
            continue;
        bits = bits << 6 | (uint32_t)(digit - digits);
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            data[size++] = (uint8_t)(bits >> bit_count);
        }
    }
    return (struct bytes){data, size};
}

void tar_gather_xattr(struct buffer *list, struct arena *arena, struct pax_record record)
{
    const struct bytes plain = BYTES("SCHILY.xattr.");
    const struct bytes base64 = BYTES("LIBARCHIVE.xattr.");
    struct bytes name = {0};
    struct bytes value = record.value;
    if (bytes_begin(record.key, base64)) {
        name = bytes_after(record.key, base64.size);
        value = decode_base64(arena, value);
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

/* bsdtar stores each xattr in both forms. */
void tar_set_xattrs(struct reader *reader, const struct buffer *list,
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
