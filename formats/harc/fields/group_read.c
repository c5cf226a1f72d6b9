/* Reads the payload of a header frame, trusting none of it. */
#include "formats/harc/fields/group.h"

#include "formats/harc/fields/bases.h"
#include "formats/harc/fields/references.h"

#include <string.h>

static const char LONG_PATH[] = "a path or link is longer than 64 KiB";
static const char LONG_LABEL[] = "a name or MIME type is longer than 255 bytes";
static const char MUCH_METADATA[] = "an entry has more than 16 MiB of metadata";
static const char LONG_LISTS[] = "a group has too many holes or xattrs";
static const char HUGE_FILE[] = "a file is larger than 2^63 - 1 bytes";
static const char MUCH_DATA[] = "a group has more than 64 MiB of content";

struct parser {
    struct cursor *in;
    struct arena *arena;
    const struct group *group;
    harc_entry before; /* Has the last owner and time. */
    harc_entry named;  /* Has the last path. */
    size_t path_length;
    size_t path_bytes;
    size_t list_items;
    bool unknown; /* The flaw is something that a later version may define. */

    const struct older_layout *older;
    struct extent_coder extents;
    size_t content;
    struct file_identity identity;
};

static void check_no_nul(struct parser *parser, const struct cursor *text)
{
    if (memchr(text->at, 0, cursor_left(text)))
        cursor_reject(parser->in, "a text holds a NUL");
}

static const char *get_text(struct parser *parser, size_t limit, const char *flaw)
{
    const struct cursor text = get_bytes(parser->in, limit, flaw);
    check_no_nul(parser, &text);
    return arena_text(parser->arena, (const char *)text.at, cursor_left(&text));
}

static const char *get_label(struct parser *parser)
{
    const char *label = get_text(parser, MAX_LABEL_LENGTH, LONG_LABEL);
    return label && *label ? label : NULL;
}

static uint32_t get_u32(struct parser *parser)
{
    return (uint32_t)get_up_to(parser->in, UINT32_MAX, "an id or device number passes 32 bits");
}

static void reject_unknown(struct parser *parser, const char *what)
{
    parser->unknown |= !parser->in->flaw;
    cursor_reject(parser->in, what);
}

/* A group without blocks is followed by all its own, too. */
static void place_own_blocks(struct group *group, struct cursor *in,
                             const struct group_context *context)
{
    group->owns_blocks = group->block_count == 0 || group->blocks[0].snapshot == 0;
    group->end = context->offset + frame_size(context->frame);
    uint32_t total = 0;
    for (size_t at = 0; group->owns_blocks && at < group->block_count && !in->flaw; at++) {
        struct block *block = &group->blocks[at];
        block->snapshot = (uint32_t)frame_snapshot(context->frame);
        block->offset = group->end;
        block->data_at = total;
        group->end += block_frame_size(block);
        total += block->decoded;
        if (total > MAX_GROUP_DATA)
            cursor_exceed(in, MUCH_DATA);
    }
}

static void read_path(struct parser *parser)
{
    struct cursor *in = parser->in;
    const size_t shared =
        (size_t)get_up_to(in, parser->path_length, "a path shares more than the last one has");
    const struct cursor rest = get_bytes(in, MAX_PATH_LENGTH - shared, LONG_PATH);
    check_no_nul(parser, &rest);
    const size_t length = shared + cursor_left(&rest);
    parser->path_bytes += length;
    if (length == 0)
        cursor_reject(in, "a path is empty");
    if (parser->path_bytes > MAX_GROUP_PATHS)
        cursor_exceed(in, "a group has more than 8 MiB of paths");
    char *path = arena_alloc(parser->arena, length + 1);
    if (!path)
        return;
    memcpy(path, parser->named.path, shared);
    memcpy(path + shared, rest.at, length - shared);
    parser->named.path = path;
    parser->path_length = length;
}

static void *make_list(struct parser *parser, size_t count, size_t item_size)
{
    parser->list_items += count;
    if (parser->list_items > MAX_GROUP_LISTS)
        cursor_exceed(parser->in, LONG_LISTS);
    return parser->in->flaw ? NULL : arena_alloc(parser->arena, count * item_size);
}

static void read_holes(struct parser *parser, struct item *item)
{
    struct cursor *in = parser->in;
    const size_t count = (size_t)get_limited(in, PIECE_HOLES, LONG_LISTS);
    if (!(item->holes = make_list(parser, count, sizeof *item->holes)))
        return;
    item->hole_count = count;
    uint64_t end = item->offset;
    uint64_t data_left = item->length;
    for (size_t at = 0; at < count; at++) {
        const uint64_t gap = get_up_to(in, data_left, "a hole lies outside its piece");
        const uint64_t length =
            get_limited(in, MAX_FILE_SIZE - item->offset - item->span, HUGE_FILE);
        if (length == 0 || (gap == 0 && at > 0))
            cursor_reject(in, "a hole is empty, or touches another");
        item->holes[at] = (struct hole){end + gap, length};
        end += gap + length;
        data_left -= gap;
        item->span += length;
    }
}

static void place_piece(struct parser *parser, struct item *item, struct record *record)
{
    const struct extent *first = record->extent_count ? &record->extents[0] : NULL;
    item->entry.codec = first ? first->block->codec : "store";
    item->data_at = parser->content;
    parser->content += item->length;
    if (item->length == 0)
        record->extent_count = 0;
    if (first && parser->group->owns_blocks)
        item->data_at = first->block->data_at + first->offset;
    if (parser->group->owns_blocks && record->extent_count > 1)
        cursor_reject(parser->in, "a piece is scattered over its group's own blocks");
}

static void read_piece(struct parser *parser, struct item *item, struct record *record,
                       uint64_t flags)
{
    struct cursor *in = parser->in;
    if (parser->older) {
        parser->older->read_extent(&parser->extents, record, in, parser->arena);
        item->length = record->extent_count ? record->extents[0].length : 0;
    } else {
        item->length = (size_t)get_limited(in, MAX_GROUP_DATA - parser->content, MUCH_DATA);
    }
    item->span = item->length;
    item->last = !(flags & RECORD_MORE);
    item->sparse = flags & (RECORD_SPARSE | RECORD_HOLES);
    item->size_unknown = flags & RECORD_SIZE_UNKNOWN;
    if (flags & RECORD_CONTINUED)
        item->offset = get_limited(in, MAX_FILE_SIZE - item->length, HUGE_FILE);
    if (!item->last && !item->size_unknown)
        item->entry.size = get_limited(in, MAX_FILE_SIZE, HUGE_FILE);
    if (flags & RECORD_HOLES)
        read_holes(parser, item);
    if (item->last)
        item->entry.size = item->offset + item->span;
    if (!parser->older)
        extents_read(&parser->extents, record, item->length, in, parser->arena);
    place_piece(parser, item, record);
}

static void read_identity(struct parser *parser, struct item *item, uint64_t flags)
{
    struct file_identity *identity = &parser->identity;
    identity->inode = get_difference(parser->in, identity->inode);
    identity->ctime = (int64_t)get_difference(parser->in, (uint64_t)identity->ctime);
    const uint64_t nanoseconds = get_difference(parser->in, identity->ctime_nsec);
    if (nanoseconds >= NANOSECONDS)
        cursor_reject(parser->in, "a time has too many nanoseconds");
    identity->ctime_nsec = (uint32_t)nanoseconds;
    identity->omits_xattrs = flags & RECORD_OMITS_XATTRS;
    item->identity = *identity;
}

static size_t count_xattrs(struct cursor in)
{
    size_t count = 0;
    for (uint64_t tag; (tag = get_number(&in)) != TAG_END; count += tag == TAG_XATTR)
        get_bytes(&in, MAX_ENTRY_METADATA, MUCH_METADATA);
    return count;
}

static void read_xattr(struct parser *parser, harc_xattr *xattr)
{
    const struct cursor field = get_bytes(parser->in, MAX_ENTRY_METADATA, MUCH_METADATA);
    const size_t size = cursor_left(&field);
    const char *copy = arena_text(parser->arena, (const char *)field.at, size);
    const size_t name_size = copy ? strlen(copy) + 1 : 0;
    if (name_size < 2 || name_size > size)
        cursor_reject(parser->in, "an xattr has no name");
    else
        *xattr = (harc_xattr){copy, copy + name_size, size - name_size};
}

static void read_mark(struct parser *parser, struct source_mark *mark)
{
    struct cursor field = get_bytes(parser->in, MAX_ENTRY_METADATA, MUCH_METADATA);
    mark->kind = (enum mark_kind)get_up_to(&field, MARK_MOUNTED, "");
    mark->folder = get_hash(&field);
    if (field.flaw || cursor_left(&field))
        *mark = (struct source_mark){0};
}

static void read_omissions(struct parser *parser, struct omissions *omissions)
{
    const struct cursor field = get_bytes(parser->in, MAX_ENTRY_METADATA, MUCH_METADATA);
    const size_t size = cursor_left(&field);
    if (size > 0 && field.at[size - 1] != '\0')
        cursor_reject(parser->in, "a rule for what was left out has no end");
    *omissions = (struct omissions){arena_text(parser->arena, (const char *)field.at, size), size};
}

static void read_fields(struct parser *parser, struct item *item)
{
    harc_entry *entry = &item->entry;
    struct cursor *in = parser->in;
    harc_xattr *xattrs = make_list(parser, count_xattrs(*in), sizeof *xattrs);
    for (uint64_t tag; xattrs && (tag = get_number(in)) != TAG_END;) {
        if (tag == TAG_MIME)
            entry->mime = get_label(parser);
        else if (tag == TAG_XATTR)
            read_xattr(parser, &xattrs[entry->xattr_count++]);
        else if (tag == TAG_ACL)
            entry->acl = get_text(parser, MAX_ENTRY_METADATA, MUCH_METADATA);
        else if (tag == TAG_DEFAULT_ACL)
            entry->default_acl = get_text(parser, MAX_ENTRY_METADATA, MUCH_METADATA);
        else if (tag == TAG_SOURCE)
            read_mark(parser, &item->mark);
        else if (tag == TAG_OMISSIONS)
            read_omissions(parser, &item->omissions);
        else if (tag == TAG_ORIGIN)
            item->origin = get_text(parser, MAX_ENTRY_METADATA, MUCH_METADATA);
        else if (tag % 2)
            reject_unknown(parser, "a field");
        else
            get_bytes(in, MAX_ENTRY_METADATA, MUCH_METADATA);
        if (tag == TAG_UNREAD)
            entry->flags |= HARC_ENTRY_UNREAD;
    }
    entry->xattrs = entry->xattr_count ? xattrs : NULL;
    const char *flaw = in->flaw || parser->arena->failed ? NULL : entry_flaw(entry);
    if (flaw)
        cursor_exceed(in, flaw);
}

static void read_owner_and_time(struct parser *parser, harc_entry *entry, uint64_t flags)
{
    harc_entry *before = &parser->before;
    if (!(flags & RECORD_SAME_OWNER)) {
        before->uid = get_u32(parser);
        before->gid = get_u32(parser);
        before->user = get_label(parser);
        before->group = get_label(parser);
    }
    if (!(flags & RECORD_SAME_TIME)) {
        before->mtime = (int64_t)get_difference(parser->in, 0);
        before->mtime_nsec =
            (uint32_t)get_up_to(parser->in, NANOSECONDS - 1, "a time has too many nanoseconds");
    }
    entry->uid = before->uid;
    entry->gid = before->gid;
    entry->user = before->user;
    entry->group = before->group;
    entry->mtime = before->mtime;
    entry->mtime_nsec = before->mtime_nsec;
}

static void read_details(struct parser *parser, struct item *item, struct record *record,
                         uint64_t flags)
{
    struct cursor *in = parser->in;
    harc_entry *entry = &item->entry;
    const uint64_t type = get_number(in);
    if (type < HARC_FILE || type > HARC_BLOCK_DEVICE) {
        reject_unknown(parser, "a type of entry");
        return;
    }
    entry->type = (harc_type)type;
    entry->flags = flags & RECORD_CHANGED ? HARC_ENTRY_CHANGED : 0;
    entry->mode = (uint32_t)get_up_to(in, MODE_BITS, "a mode has more than twelve bits");
    read_owner_and_time(parser, entry, flags);
    if (type == HARC_FILE)
        read_piece(parser, item, record, flags);
    else if (flags & (RECORD_CONTINUED | RECORD_MORE | RECORD_HOLES | RECORD_IDENTITY))
        cursor_reject(in, "an entry that is no file has pieces, or an identity");
    if (flags & RECORD_IDENTITY)
        read_identity(parser, item, flags);
    if (type == HARC_SYMLINK || type == HARC_HARDLINK)
        entry->link = get_text(parser, MAX_PATH_LENGTH, LONG_PATH);
    if (type == HARC_HARDLINK) {
        const uint64_t number = get_number(in);
        item->link_number = parser->older ? number : item->number - number;
        record->link_number = item->link_number;
        if (item->link_number == 0 || item->link_number >= item->number)
            cursor_reject(in, "a hard link names no earlier entry");
    }
    if (type == HARC_CHAR_DEVICE || type == HARC_BLOCK_DEVICE) {
        entry->device_major = get_u32(parser);
        entry->device_minor = get_u32(parser);
    }
    if (flags & RECORD_FIELDS)
        read_fields(parser, item);
}

static bool read_record(struct parser *parser, struct batch *batch, struct record *record)
{
    struct cursor *in = parser->in;
    const uint64_t flags = get_number(in);
    const uint64_t highest_flag = parser->older ? RECORD_WITHDRAWN : RECORD_BASES;
    if (flags >= 2 * highest_flag)
        reject_unknown(parser, "a flag");
    if ((flags & RECORD_BASES) && (batch->count > 0 || parser->group->owns_blocks))
        cursor_reject(in, "a record names bases out of place");
    if (flags & RECORD_BASES)
        bases_read(parser->group->blocks, parser->group->block_count, in);
    read_path(parser);
    struct item *item = batch_add(batch, &parser->named);
    if (!item)
        return false;
    item->number = record->number;
    item->source_data = record;
    item->first = !(flags & RECORD_CONTINUED);
    item->linkable = flags & RECORD_LINKABLE;
    if (flags & RECORD_WITHDRAWN)
        item_withdraw(item);
    else
        read_details(parser, item, record, flags);
    if ((!item->first && batch->count > 1) ||
        (!item->last && batch->count < parser->group->record_count))
        cursor_reject(in, "a file is cut in the middle of a group");
    return !parser->arena->failed;
}

static void check_blocks(const struct parser *parser)
{
    const struct group *group = parser->group;
    uint64_t decoded = 0;
    for (size_t at = 0; at < group->block_count; at++) {
        decoded += block_work(&group->blocks[at]);
        if (parser->older && parser->extents.ends[at] != group->blocks[at].decoded)
            cursor_reject(parser->in, "a block holds bytes of no file");
    }
    if (!group_work_is_allowed(decoded, parser->content))
        cursor_exceed(parser->in, "a group's blocks pass 128 MiB and 64 times its content");
}

/* False if memory runs out. */
static bool read_records(struct parser *parser, struct batch *batch, uint64_t first)
{
    const struct group *group = parser->group;
    for (size_t at = 0; at < group->record_count && !parser->in->flaw; at++) {
        group->records[at].number = first + at;
        if (!read_record(parser, batch, &group->records[at]))
            return false;
    }
    for (size_t at = 0; at < batch->count; at++) {
        group->records[at].item = &batch->items[at];
        if (batch->items[at].length)
            group->records[at].hash = get_hash(parser->in);
    }
    check_blocks(parser);
    if (cursor_left(parser->in))
        cursor_reject(parser->in, "bytes follow the last field");
    return true;
}

harc_status group_read(struct group *group, struct batch *batch, struct cursor *in,
                       const struct group_context *context)
{
    struct parser parser = {.in = in, .arena = &batch->arena, .group = group};
    parser.named = (harc_entry){.path = "", .type = HARC_FILE};
    parser.older = context->older;
    const uint64_t own_first = get_up_to(in, INT64_MAX, "an entry's number is too large");
    *group = (struct group){0};
    group->record_count =
        (size_t)get_limited(in, MAX_GROUP_RECORDS, "a group has more than 4,096 entries");
    if (own_first == 0 || group->record_count == 0)
        cursor_reject(in, "a group has no entries, or numbers them from 0");
    group->records = arena_alloc(parser.arena, group->record_count * sizeof *group->records);
    if (parser.older)
        group->blocks =
            parser.older->read_blocks(in, parser.arena, context->frame, &group->block_count);
    else
        group->blocks = references_read(in, parser.arena, context->offset, &group->block_count);
    if (parser.arena->failed)
        return HARC_NO_MEMORY;
    place_own_blocks(group, in, context);
    if (!extent_coder_init(&parser.extents, group))
        return HARC_NO_MEMORY;
    const bool enough =
        read_records(&parser, batch, context->first_entry ? context->first_entry : own_first);
    extent_coder_free(&parser.extents);
    if (!enough)
        return HARC_NO_MEMORY;
    if (!in->flaw)
        return HARC_OK;
    return parser.unknown ? HARC_UNSUPPORTED : in->over_limit ? HARC_OVER_LIMIT : HARC_DAMAGED;
}
