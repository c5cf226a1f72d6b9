/* Writes the payload of a header frame. */
#include "formats/harc/fields/group.h"

#include "formats/harc/fields/bases.h"
#include "formats/harc/fields/references.h"

#include <string.h>

struct group_writer {
    struct buffer *out;
    struct extent_coder extents;
    struct file_identity identity; /* The last one written. */
};

static bool same_text(const char *a, const char *b)
{
    return a == b || strcmp(a ? a : "", b ? b : "") == 0;
}

static bool same_owner(const harc_entry *a, const harc_entry *b)
{
    return a->uid == b->uid && a->gid == b->gid && same_text(a->user, b->user) &&
           same_text(a->group, b->group);
}

static unsigned piece_flags(const struct item *item)
{
    return (item->last ? 0U : RECORD_MORE) |
           (item->size_unknown && !item->last ? RECORD_SIZE_UNKNOWN : 0U) |
           (item->sparse ? RECORD_SPARSE : 0U) | (item->hole_count ? RECORD_HOLES : 0U);
}

static unsigned entry_flags(const struct item *item, const harc_entry *before)
{
    const harc_entry *entry = &item->entry;
    const bool same_time = entry->mtime == before->mtime && entry->mtime_nsec == before->mtime_nsec;
    const bool has_fields = entry->mime || entry->xattr_count || entry->acl || entry->default_acl ||
                            item->mark.kind != MARK_NONE || item->omissions.rules || item->origin ||
                            (entry->flags & HARC_ENTRY_UNREAD);
    return (same_owner(entry, before) ? RECORD_SAME_OWNER : 0U) |
           (same_time ? RECORD_SAME_TIME : 0U) | (has_fields ? RECORD_FIELDS : 0U) |
           (entry->flags & HARC_ENTRY_CHANGED ? RECORD_CHANGED : 0U) |
           (entry->type == HARC_FILE ? piece_flags(item) : 0U);
}

static void put_path(struct buffer *out, const char *path, const char *before)
{
    size_t shared = 0;
    while (path[shared] && path[shared] == before[shared])
        shared++;
    put_number(out, shared);
    put_text(out, path + shared);
}

static void put_piece(struct group_writer *writer, const struct record *record, unsigned flags)
{
    struct buffer *out = writer->out;
    const struct item *item = record->item;
    put_number(out, item->length);
    if (flags & RECORD_CONTINUED)
        put_number(out, item->offset);
    if ((flags & RECORD_MORE) && !(flags & RECORD_SIZE_UNKNOWN))
        put_number(out, item->entry.size);
    if (flags & RECORD_HOLES)
        put_number(out, item->hole_count);
    uint64_t end = item->offset;
    for (size_t at = 0; at < item->hole_count; at++) {
        put_number(out, item->holes[at].offset - end);
        put_number(out, item->holes[at].length);
        end = item->holes[at].offset + item->holes[at].length;
    }
    extents_write(&writer->extents, record, out);
}

static void put_identity(struct group_writer *writer, const struct file_identity *identity)
{
    const struct file_identity *before = &writer->identity;
    put_difference(writer->out, identity->inode, before->inode);
    put_difference(writer->out, (uint64_t)identity->ctime, (uint64_t)before->ctime);
    put_difference(writer->out, identity->ctime_nsec, before->ctime_nsec);
    writer->identity = *identity;
}

static void put_text_field(struct buffer *out, enum field_tag tag, const char *text)
{
    if (text) {
        put_number(out, tag);
        put_text(out, text);
    }
}

static void put_fields(struct buffer *out, const struct item *item)
{
    const harc_entry *entry = &item->entry;
    put_text_field(out, TAG_MIME, entry->mime);
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *xattr = &entry->xattrs[at];
        const size_t name_size = strlen(xattr->name) + 1;
        put_number(out, TAG_XATTR);
        put_number(out, name_size + xattr->size);
        buffer_append(out, xattr->name, name_size);
        buffer_append(out, xattr->value, xattr->size);
    }
    put_text_field(out, TAG_ACL, entry->acl);
    put_text_field(out, TAG_DEFAULT_ACL, entry->default_acl);
    if (item->mark.kind != MARK_NONE) {
        put_number(out, TAG_SOURCE);
        put_number(out, SOURCE_FIELD_SIZE);
        put_number(out, item->mark.kind);
        put_hash(out, item->mark.folder);
    }
    put_text_field(out, TAG_UNREAD, entry->flags & HARC_ENTRY_UNREAD ? "" : NULL);
    if (item->omissions.rules) {
        put_number(out, TAG_OMISSIONS);
        put_number(out, item->omissions.size);
        buffer_append(out, item->omissions.rules, item->omissions.size);
    }
    put_text_field(out, TAG_ORIGIN, item->origin);
    put_number(out, TAG_END);
}

static void put_details(struct group_writer *writer, const struct record *record, unsigned flags)
{
    struct buffer *out = writer->out;
    const harc_entry *entry = &record->item->entry;
    put_number(out, entry->type);
    put_number(out, entry->mode);
    if (!(flags & RECORD_SAME_OWNER)) {
        put_number(out, entry->uid);
        put_number(out, entry->gid);
        put_text(out, entry->user);
        put_text(out, entry->group);
    }
    if (!(flags & RECORD_SAME_TIME)) {
        put_difference(out, (uint64_t)entry->mtime, 0);
        put_number(out, entry->mtime_nsec);
    }
    if (entry->type == HARC_FILE)
        put_piece(writer, record, flags);
    if (flags & RECORD_IDENTITY)
        put_identity(writer, &record->item->identity);
    if (entry->type == HARC_SYMLINK || entry->type == HARC_HARDLINK)
        put_text(out, entry->link);
    if (entry->type == HARC_HARDLINK)
        put_number(out, record->number - record->link_number);
    if (entry->type == HARC_CHAR_DEVICE || entry->type == HARC_BLOCK_DEVICE) {
        put_number(out, entry->device_major);
        put_number(out, entry->device_minor);
    }
    if (flags & RECORD_FIELDS)
        put_fields(out, record->item);
}

static unsigned record_flags(const struct item *item, const harc_entry *before)
{
    const unsigned flags =
        (item->first ? 0U : RECORD_CONTINUED) | (item->linkable ? RECORD_LINKABLE : 0U);
    if (!item_is_stored(item))
        return flags | RECORD_WITHDRAWN;
    const bool has_identity =
        item->entry.type == HARC_FILE && item->last && item->identity.inode != 0;
    const unsigned identity_flags =
        RECORD_IDENTITY | (item->identity.omits_xattrs ? RECORD_OMITS_XATTRS : 0U);
    return flags | entry_flags(item, before) | (has_identity ? identity_flags : 0U);
}

void group_write(const struct group *group, struct buffer *out)
{
    struct group_writer writer = {.out = out};
    put_number(out, group->records[0].number);
    put_number(out, group->record_count);
    if (!extent_coder_init(&writer.extents, group)) {
        out->failed = true;
        return;
    }
    references_write(group->blocks, group->block_count, group->owns_blocks, out);
    const harc_entry *before = &(const harc_entry){0};
    const char *path_before = "";
    for (size_t at = 0; at < group->record_count; at++) {
        const struct record *record = &group->records[at];
        const struct item *item = record->item;
        const unsigned flags = record_flags(item, before);
        const bool has_bases = at == 0 && blocks_have_bases(group->blocks, group->block_count);
        put_number(out, flags | (has_bases ? RECORD_BASES : 0U));
        if (has_bases)
            bases_write(group->blocks, group->block_count, out);
        put_path(out, item->entry.path, path_before);
        path_before = item->entry.path;
        if (item_is_stored(item)) {
            put_details(&writer, record, flags);
            before = &item->entry;
        }
    }
    /* Hashes do not compress, and among the records they would break up the matches. */
    for (size_t at = 0; at < group->record_count; at++)
        if (item_is_stored(group->records[at].item) && group->records[at].item->length)
            put_hash(out, group->records[at].hash);
    extent_coder_free(&writer.extents);
}

struct cursor group_without_number(struct cursor payload)
{
    (void)get_number(&payload);
    return payload;
}
