/* Fills batches with an archive's members. These formats are read in order, in `next`. */
#include "formats/foreign/read/source.h"

#include "base/key_set.h"
#include "base/path.h"
#include "formats/foreign/read/content.h"
#include "formats/foreign/read/cpio_links.h"
#include "formats/foreign/read/import.h"

#include <stdlib.h>
#include <string.h>

struct foreign_source {
    struct source source;
    struct input *input;
    struct request request;
    struct key *prefix_keys;
    struct key_set prefixes; /* The request's, for searching. */
    struct reader reader;
    struct content content;
    struct cpio_links links;
    struct table
        numbers; /* By path, of the entries that a link may name or a name may clash with. */
    uint64_t number;
    uint64_t before_damage; /* How many entries came before a header had to be searched for. */
    bool ended;
    bool ended_early;
    bool has_unix_modes;

    /* The entry that is being given. */
    bool current;
    struct item item;   /* What its pieces have in common. */
    bool from_reader;   /* Else it is a name that has waited, and has no content. */
    struct arena arena; /* Holds the entry's strings. */
};

static int format_of(const struct foreign_source *source)
{
    return archive_format(source->reader.handle.archive) & ARCHIVE_FORMAT_BASE_MASK;
}

static bool index_prefixes(struct foreign_source *source)
{
    const struct request *request = &source->request;
    source->prefix_keys = calloc(request->prefix_count + 1, sizeof *source->prefix_keys);
    if (!source->prefix_keys)
        return job_no_memory(source->input->job);
    for (size_t at = 0; at < request->prefix_count; at++)
        source->prefix_keys[at] =
            (struct key){.text = request->prefixes[at], .length = strlen(request->prefixes[at])};
    key_set_init(&source->prefixes, source->prefix_keys, request->prefix_count);
    return true;
}

static bool is_wanted(const struct key_set *prefixes, const char *path)
{
    return prefixes->count == 0 || key_set_find(prefixes, path) ||
           key_set_find(prefixes, path_inside(path));
}

static bool may_be_composed(const struct foreign_source *source, const char *path)
{
    if (!handle_converts_names(&source->reader.handle))
        return false;
    while (*path && (unsigned char)*path < 0x80)
        path++;
    return *path;
}

/* Of two entries with one name the later wins, unless the clash may not be the archive's own. */
static bool may_replace(const struct foreign_source *source, const char *path, uint64_t earlier)
{
    if (earlier == 0 || source->item.entry.type == HARC_DIRECTORY)
        return true;
    if (earlier <= source->before_damage)
        job_problem(source->input->job, HARC_DAMAGED, path,
                    "a second member of this name is left out: it follows damage, and may belong "
                    "to a tar inside this one");
    else if (may_be_composed(source, path))
        job_problem(source->input->job, HARC_UNSUPPORTED, path,
                    "a second member of this name is left out: libarchive composes accents, so "
                    "their names may really differ");
    else
        return true;
    return false;
}

/* Numbers the entry and what it links to, and says whether to give it. */
static bool number_entry(struct foreign_source *source, struct item *item)
{
    const bool is_link = item->entry.type == HARC_HARDLINK;
    const char *path = path_clean(&source->arena, item->entry.path);
    const char *link = is_link ? path_clean(&source->arena, item->entry.link) : "";
    if (!path || !link)
        return job_no_memory(source->input->job);
    item->number = ++source->number;
    if (is_link)
        item->link_number = table_get(&source->numbers, link, strlen(link));
    const bool wanted = is_wanted(&source->prefixes, path);
    if (wanted && !may_replace(source, path, table_get(&source->numbers, path, strlen(path))))
        return false;
    if ((item->linkable || may_be_composed(source, path)) &&
        !table_set(&source->numbers, path, strlen(path), item->number))
        return job_no_memory(source->input->job);
    return wanted;
}

/* A static library's index of symbols and table of long names are not files. */
static bool is_ar_table(const struct foreign_source *source, const char *path)
{
    return path && source->reader.handle.reading == READ_UNIX &&
           format_of(source) == ARCHIVE_FORMAT_AR &&
           (strcmp(path, "/") == 0 || strcmp(path, "//") == 0 || strcmp(path, "/SYM64/") == 0);
}

static bool is_usable(struct foreign_source *source, const harc_entry *entry)
{
    const struct handle *handle = &source->reader.handle;
    const char *flaw = entry_flaw(entry);
    if (!entry->path)
        job_problem(handle->job, HARC_DAMAGED, handle->name,
                    "member %ju is left out: its name is missing, or is not in the encoding that "
                    "the archive or --charset states",
                    (uintmax_t)source->reader.count);
    else if (flaw && handle->fault)
        job_problem(handle->job, handle->fault, entry->path, "%s", handle->cause);
    else if (archive_entry_filetype(source->reader.header) == AE_IFSOCK)
        job_note(handle->job, entry->path, "left out: it is a socket");
    else if (flaw)
        job_problem(handle->job, HARC_UNSUPPORTED, entry->path, "left out: %s", flaw);
    return !flaw;
}

/* libarchive lets anyone write to what was archived on Windows, and does not tell when that is so.
 * It is taken to be until a member has a mode that Windows' attributes cannot give. */
static void restrict_windows_mode(struct foreign_source *source, harc_entry *entry)
{
    const uint32_t writable = entry->type == HARC_DIRECTORY ? 0777 : 0666;
    source->has_unix_modes |= entry->mode != writable && entry->mode != (writable & 0555);
    if (!source->has_unix_modes)
        entry->mode &= ~02U;
}

/* Whether the reader's member is an entry to give now. */
static bool take_member(struct foreign_source *source)
{
    struct handle *handle = &source->reader.handle;
    struct archive_entry *header = source->reader.header;
    struct item *item = &source->item;
    const int format = source->reader.by_directory ? ARCHIVE_FORMAT_ZIP : format_of(source);
    if (source->reader.skipped_damage)
        source->before_damage = source->number;
    const locale_t outer = uselocale(handle->locales.utf8);
    item->entry = import_entry(header, format != ARCHIVE_FORMAT_CPIO, &source->arena, handle->job);
    uselocale(outer);
    if (source->arena.failed)
        return job_no_memory(handle->job);
    if (is_ar_table(source, item->entry.path) || !is_usable(source, &item->entry))
        return false;
    if (format == ARCHIVE_FORMAT_7ZIP || format == ARCHIVE_FORMAT_CAB ||
        format == ARCHIVE_FORMAT_LHA)
        restrict_windows_mode(source, &item->entry);
    if (item->entry.type == HARC_FILE) {
        item->size_unknown = format == ARCHIVE_FORMAT_ZIP && !archive_entry_size_is_set(header);
        item->sparse = archive_entry_sparse_count(header) > 0;
    }
    if (item->entry.type == HARC_DIRECTORY)
        return true;
    item->linkable = format == ARCHIVE_FORMAT_TAR || format == ARCHIVE_FORMAT_ISO9660 ||
                     format == ARCHIVE_FORMAT_RAR_V5;
    if (format != ARCHIVE_FORMAT_CPIO || archive_entry_nlink(header) <= 1)
        return true;
    item->linkable = true;
    const enum link_action verdict =
        cpio_links_add(&source->links, &item->entry, archive_entry_hardlink(header));
    return verdict == LINK_NO_MEMORY ? job_no_memory(handle->job) : verdict == LINK_GIVE;
}

/* Makes the next wanted entry current. False if there is none. */
static bool advance(struct foreign_source *source)
{
    while (!job_failed(source->input->job)) {
        arena_free(&source->arena);
        source->item = (struct item){.first = true};
        const harc_entry *waited = cpio_links_release(&source->links, source->ended);
        source->from_reader = !waited;
        if (waited) {
            source->item.entry = *waited;
            source->item.linkable = true;
        } else if (source->ended) {
            return false;
        } else if (!reader_next(&source->reader)) {
            source->ended = true;
            source->ended_early = source->reader.handle.stopped;
            continue;
        } else if (!take_member(source)) {
            continue;
        }
        if (number_entry(source, &source->item)) {
            content_start(&source->content);
            return true;
        }
    }
    return false;
}

static bool has_content(const struct foreign_source *source)
{
    return source->from_reader && source->item.entry.type == HARC_FILE;
}

/* False if the entry's next piece belongs in another batch. */
static bool find_room(const struct foreign_source *source, const struct batch *batch, size_t *room)
{
    if (!has_content(source) || !source->request.content)
        return true;
    const uint64_t remaining = source->item.entry.size - source->content.offset;
    *room = source->item.size_unknown ? BATCH_DATA_MAX - batch->data.size
                                      : batch_room(batch, remaining);
    return *room > 0 || remaining == 0;
}

static bool add_piece(struct foreign_source *source, struct batch *batch, size_t room)
{
    struct reader *reader = &source->reader;
    harc_entry entry = source->item.entry;
    struct item *item = entry_detach(&entry, &batch->arena) ? batch_add(batch, &entry) : NULL;
    if (!item)
        return false;
    item->number = source->item.number;
    item->link_number = source->item.link_number;
    item->first = source->item.first;
    item->linkable = source->item.linkable;
    item->sparse = source->item.sparse;
    item->size_unknown = source->item.size_unknown;
    if (has_content(source) && !source->request.content)
        content_measure(reader, item);
    else if (has_content(source) && !content_fill(&source->content, reader, batch, item, room))
        return false;
    if (source->from_reader && reader->handle.fault)
        item_lose(item, reader->handle.fault, arena_string(&batch->arena, reader->handle.cause));
    else if (!source->from_reader && entry.type == HARC_FILE && source->ended_early)
        item_lose(item, HARC_DAMAGED, "its content was to come with a later name, which is lost");
    source->item.first = false;
    source->current = !item->last;
    return !batch->arena.failed;
}

static bool next(struct source *base, struct batch *batch)
{
    struct foreign_source *source = (struct foreign_source *)base;
    bool more = true;
    for (size_t room = 0; !batch_is_full(batch);) {
        if (!source->current && !(more = source->current = advance(source)))
            break;
        if (!find_room(source, batch, &room))
            break;
        if (!add_piece(source, batch, room))
            return job_no_memory(source->input->job);
        if (source->current)
            break;
    }
    const struct input *input = source->input;
    batch->input_position = !more && input->seekable ? input->size : input->position;
    batch->doubts_all = !more && detected_fails_checksum(&source->reader.handle.detected);
    return more;
}

/* A selected entry that is sound but cannot be read fails the job, as a missing codec does: else a
 * conversion would pass for all that can be saved. Only now is it known which are selected. */
static void load(struct source *base, struct batch *batch, size_t worker)
{
    (void)worker;
    const struct foreign_source *source = (struct foreign_source *)base;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (item->use != ITEM_SKIPPED &&
            (item->fault == HARC_ENCRYPTED || item->fault == HARC_UNSUPPORTED))
            job_fall_short(source->input->job, item->fault);
    }
}

static void destroy(struct source *base)
{
    struct foreign_source *source = (struct foreign_source *)base;
    reader_free(&source->reader);
    content_free(&source->content);
    cpio_links_free(&source->links);
    table_free(&source->numbers);
    arena_free(&source->arena);
    free(source->prefix_keys);
    free(source);
}

struct source *foreign_source_open(struct input *input, const harc_read_options *options,
                                   const struct request *request)
{
    struct foreign_source *source = calloc(1, sizeof *source);
    if (!source) {
        job_no_memory(input->job);
        return NULL;
    }
    source->source = (struct source){
        .next = next, .load = load, .destroy = destroy, .format = source->reader.format};
    source->input = input;
    source->request = *request;
    if (index_prefixes(source) && reader_open(&source->reader, input, options))
        return &source->source;
    destroy(&source->source);
    return NULL;
}
