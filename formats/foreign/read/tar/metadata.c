/* Applies a member's pax records to its entry. */
#include "formats/foreign/read/tar/metadata.h"

#include "formats/foreign/common/tar_headers.h"
#include "formats/foreign/read/common/import.h"
#include "formats/foreign/read/tar/xattrs.h"

#include <string.h>

/* What the headers before one member hold. */
struct gathered {
    struct tar_facts facts;
    bool is_stated[PAX_KEYS];
    struct bytes values[PAX_KEYS];
    struct bytes acls[NOT_AN_ACL];
    bool has_other_acl;
    struct buffer xattrs;
};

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
        tar_gather_xattr(&gathered->xattrs, &reader->arena, record);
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
    tar_set_xattrs(reader, &gathered->xattrs, gathered->acls);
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
