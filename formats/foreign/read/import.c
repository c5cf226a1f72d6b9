/* Turns libarchive's entries into harc's. */
#include "formats/foreign/read/import.h"

#include "base/buffer.h"

#include <archive.h>
#include <ctype.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NOBODY = 65534, LOOKUP_SPACE = 64 << 10 };

static harc_type type_of(struct archive_entry *header)
{
    switch (archive_entry_filetype(header)) {
    case AE_IFREG:
        return HARC_FILE;
    case AE_IFDIR:
        return HARC_DIRECTORY;
    case AE_IFLNK:
        return HARC_SYMLINK;
    case AE_IFIFO:
        return HARC_FIFO;
    case AE_IFCHR:
        return HARC_CHAR_DEVICE;
    case AE_IFBLK:
        return HARC_BLOCK_DEVICE;
    default:
        return (harc_type)0;
    }
}

/* Cutting an id to 32 bits could make it root's. */
static uint32_t id_of(la_int64_t id)
{
    return id >= 0 && id < UINT32_MAX ? (uint32_t)id : NOBODY;
}

static const char *label_of(struct arena *arena, const char *text)
{
    return text && *text ? arena_string(arena, text) : NULL;
}

/* tar programs write '%', '=' and, some of them, all that is not printable ASCII as %XX. */
static const char *decode_xattr_name(struct arena *arena, const char *coded)
{
    char *name = arena_string(arena, coded);
    if (!name)
        return "";
    char *out = name;
    for (const char *at = coded; *at; at++) {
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

static int by_name(const void *left, const void *right)
{
    return strcmp(((const harc_xattr *)left)->name, ((const harc_xattr *)right)->name);
}

/* bsdtar stores each xattr in two forms, and libarchive gives both. */
static void import_xattrs(harc_entry *entry, struct archive_entry *header, struct arena *arena)
{
    const size_t most = (size_t)archive_entry_xattr_reset(header);
    harc_xattr *xattrs = most ? arena_alloc(arena, most * sizeof *xattrs) : NULL;
    if (!xattrs)
        return;
    size_t count = 0;
    for (harc_xattr next; count < most && archive_entry_xattr_next(header, &next.name, &next.value,
                                                                   &next.size) == ARCHIVE_OK;)
        xattrs[count++] = (harc_xattr){decode_xattr_name(arena, next.name),
                                       arena_copy(arena, next.value, next.size), next.size};
    qsort(xattrs, count, sizeof *xattrs, by_name);
    for (size_t at = 0; at < count; at++)
        if (at == 0 || by_name(&xattrs[at], &xattrs[entry->xattr_count - 1]) != 0)
            xattrs[entry->xattr_count++] = xattrs[at];
    entry->xattrs = xattrs;
}

/* GNU tar names the users and groups in an ACL without their ids. -1 if there is no such name. */
static int64_t look_up(const char *name, bool is_user)
{
    char *space = name ? malloc(LOOKUP_SPACE) : NULL;
    struct passwd user, *found_user = NULL;
    struct group group, *found_group = NULL;
    if (space && is_user)
        getpwnam_r(name, &user, space, LOOKUP_SPACE, &found_user);
    else if (space)
        getgrnam_r(name, &group, space, LOOKUP_SPACE, &found_group);
    free(space);
    return found_user ? (int64_t)user.pw_uid : found_group ? (int64_t)group.gr_gid : -1;
}

struct acl_import {
    harc_entry *entry;
    struct job *job;
    struct buffer text;
};

static void add_acl_entries(struct acl_import *import, struct archive_entry *header,
                            int wanted_type, int wanted_tag, const char *word)
{
    int type, rights, tag, stated_id;
    const char *name;
    archive_entry_acl_reset(header, wanted_type);
    while (archive_entry_acl_next(header, wanted_type, &type, &rights, &tag, &stated_id, &name) ==
           ARCHIVE_OK) {
        if (tag != wanted_tag)
            continue;
        char id_text[24] = "";
        if (tag == ARCHIVE_ENTRY_ACL_USER || tag == ARCHIVE_ENTRY_ACL_GROUP) {
            const int64_t id =
                stated_id >= 0 ? stated_id : look_up(name, tag == ARCHIVE_ENTRY_ACL_USER);
            if (id < 0) {
                job_problem(import->job, HARC_NOT_FOUND, import->entry->path,
                            "its ACL names the %s '%s', who is unknown here and is left out", word,
                            name ? name : "");
                continue;
            }
            snprintf(id_text, sizeof id_text, "%jd", (intmax_t)id);
        }
        /* With an ACL, a mode's group bits are the mask. libarchive puts the group's own there. */
        if (tag == ARCHIVE_ENTRY_ACL_MASK && type == ARCHIVE_ENTRY_ACL_TYPE_ACCESS)
            import->entry->mode = (import->entry->mode & ~070U) | ((uint32_t)rights & 7) << 3;
        char line[48];
        snprintf(line, sizeof line, "%s%s:%s:%c%c%c", import->text.size ? "," : "", word, id_text,
                 rights & ARCHIVE_ENTRY_ACL_READ ? 'r' : '-',
                 rights & ARCHIVE_ENTRY_ACL_WRITE ? 'w' : '-',
                 rights & ARCHIVE_ENTRY_ACL_EXECUTE ? 'x' : '-');
        buffer_append_text(&import->text, line, strlen(line));
    }
}

static const char *import_acl(harc_entry *entry, struct archive_entry *header, int type,
                              struct arena *arena, struct job *job)
{
    if (!(archive_entry_acl_types(header) & type))
        return NULL;
    struct acl_import import = {.entry = entry, .job = job};
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_USER_OBJ, "user");
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_USER, "user");
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_GROUP_OBJ, "group");
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_GROUP, "group");
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_MASK, "mask");
    add_acl_entries(&import, header, type, ARCHIVE_ENTRY_ACL_OTHER, "other");
    const char *text = label_of(arena, buffer_text(&import.text));
    arena->failed |= import.text.failed;
    buffer_free(&import.text);
    return text;
}

harc_entry import_entry(struct archive_entry *header, bool may_be_link, struct arena *arena,
                        struct job *job)
{
    harc_entry entry = {.struct_size = sizeof entry,
                        .path = label_of(arena, archive_entry_pathname(header)),
                        .type = type_of(header),
                        .mtime = archive_entry_mtime(header),
                        .mtime_nsec = (uint32_t)archive_entry_mtime_nsec(header),
                        .mode = archive_entry_perm(header) & MODE_BITS,
                        .uid = id_of(archive_entry_uid(header)),
                        .gid = id_of(archive_entry_gid(header)),
                        .user = label_of(arena, archive_entry_uname(header)),
                        .group = label_of(arena, archive_entry_gname(header))};
    if (may_be_link && (entry.link = label_of(arena, archive_entry_hardlink(header)))) {
        entry.type = HARC_HARDLINK;
    } else if (entry.type == HARC_SYMLINK) {
        entry.link = label_of(arena, archive_entry_symlink(header));
    } else if (entry.type == HARC_FILE) {
        entry.size = (uint64_t)archive_entry_size(header);
    } else if (entry.type == HARC_CHAR_DEVICE || entry.type == HARC_BLOCK_DEVICE) {
        entry.device_major = (uint32_t)archive_entry_rdevmajor(header);
        entry.device_minor = (uint32_t)archive_entry_rdevminor(header);
    }
    import_xattrs(&entry, header, arena);
    entry.acl = import_acl(&entry, header, ARCHIVE_ENTRY_ACL_TYPE_ACCESS, arena, job);
    entry.default_acl = import_acl(&entry, header, ARCHIVE_ENTRY_ACL_TYPE_DEFAULT, arena, job);
    if (archive_entry_acl_types(header) & ARCHIVE_ENTRY_ACL_TYPE_NFS4)
        job_problem(job, HARC_UNSUPPORTED, entry.path,
                    "its NFSv4 ACL is left out: harc keeps only POSIX ACLs");
    return entry;
}
