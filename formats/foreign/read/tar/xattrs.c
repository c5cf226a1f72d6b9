/* Extended attributes, from pax records. */
#include "formats/foreign/read/tar/xattrs.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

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

/* bsdtar stores each xattr in both forms. */
void tar_set_xattrs(harc_entry *entry, const struct buffer *list, struct arena *arena,
                    struct acl_xattrs *acls)
{
    const size_t count = BUFFER_COUNT(list, harc_xattr);
    arena->failed |= list->failed;
    harc_xattr *xattrs = count ? arena_copy(arena, list->data, list->size) : NULL;
    if (!xattrs || arena->failed)
        return;
    qsort(xattrs, count, sizeof *xattrs, by_name);
    size_t kept = 0;
    for (size_t at = 0; at < count; at++) {
        const struct bytes value = {xattrs[at].value, xattrs[at].size};
        if (strcmp(xattrs[at].name, "system.posix_acl_access") == 0)
            acls->access = value;
        else if (strcmp(xattrs[at].name, "system.posix_acl_default") == 0)
            acls->inherited = value;
        else if (kept == 0 || by_name(&xattrs[at], &xattrs[kept - 1]) != 0)
            xattrs[kept++] = xattrs[at];
    }
    entry->xattrs = kept ? xattrs : NULL;
    entry->xattr_count = kept;
}
