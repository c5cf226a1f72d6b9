/* Fills batches with an archive's members, cut into pieces. These formats are read in order, in
 * `next`. A gap between two of a member's blocks is a hole. */
#include "formats/foreign/read/source.h"

#include "base/batch.h"
#include "base/table.h"
#include "formats/foreign/read/open.h"
#include "text/path.h"
#include "text/utf8.h"

#include <stdlib.h>
#include <string.h>

/* Zeroed, it may be freed. */
struct content {
    uint64_t offset;       /* In the file, of what comes next. */
    struct data_run block; /* Read, and not yet in a batch. */
    struct buffer holes;
};

static void add_hole(struct content *content, struct item *item, uint64_t end)
{
    const struct hole hole = {content->offset, end - content->offset};
    if (hole.length == 0)
        return;
    buffer_append(&content->holes, &hole, sizeof hole);
    item->sparse = true;
    item->span += hole.length;
    content->offset = end;
}

/* False at the member's end, or with a fault. */
static bool read_block(struct content *content, struct reader *reader, const struct item *item)
{
    struct data_run *block = &content->block;
    while (block->size == 0)
        if (!reader_read(reader, block))
            return false;
    if (!reader->member.may_have_holes)
        block->offset = content->offset;
    const uint64_t size = item->size_unknown ? MAX_FILE_SIZE : item->entry.size;
    if (block->offset >= content->offset && block->offset <= size &&
        block->size <= size - block->offset)
        return true;
    reader_lose(reader, HARC_DAMAGED,
                "it is damaged: its content does not fit the size in its header");
    return false;
}

static void end_member(struct content *content, struct reader *reader, struct item *item)
{
    if (reader->member.fault || item->size_unknown || content->offset == item->entry.size)
        return;
    if (reader->member.may_end_in_hole)
        add_hole(content, item, item->entry.size);
    else
        reader_lose(reader, HARC_DAMAGED,
                    "it is damaged: its content is shorter than its header says");
}

/* Gives the item, which is the batch's last, up to `room` bytes. It becomes the last piece only
 * when the reader knows whether the member is whole. False if memory runs out. */
static bool content_fill(struct content *content, struct reader *reader, struct batch *batch,
                         struct item *item, size_t room)
{
    struct data_run *block = &content->block;
    buffer_clear(&content->holes);
    item->offset = content->offset;
    item->last = false;
    for (;;) {
        if (!read_block(content, reader, item)) {
            end_member(content, reader, item);
            item->last = true;
            break;
        }
        if (room == 0 || BUFFER_COUNT(&content->holes, struct hole) == PIECE_HOLES - 1)
            break;
        add_hole(content, item, block->offset);
        const size_t count = block->size < room ? block->size : room;
        uint8_t *data = batch_claim(batch, item, count);
        if (!data)
            return false;
        memcpy(data, block->data, count);
        *block = (struct data_run){block->data + count, block->size - count, block->offset + count};
        content->offset += count;
        room -= count;
    }
    item->hole_count = BUFFER_COUNT(&content->holes, struct hole);
    if (item->hole_count > 0)
        item->holes = arena_copy(&batch->arena, content->holes.data, content->holes.size);
    return !content->holes.failed && !batch->arena.failed;
}

struct foreign_source {
    struct source source;
    struct reader reader;
    struct content content;
    /* By path, the numbers of the entries that a link may name or a name may clash with. */
    struct table numbers;
    uint64_t number;        /* Of the reader's member. */
    uint64_t link_number;   /* Of the entry that it links to. */
    uint64_t before_damage; /* How many entries came before a header had to be searched for. */
    enum { BETWEEN_MEMBERS, BEFORE_FIRST_PIECE, BETWEEN_PIECES } stage;
};

static bool may_be_composed(const struct foreign_source *source, const char *path)
{
    return source->reader.member.name_was_composed && !text_is_ascii(path);
}

/* Of two entries with one name the later wins, unless the clash may not be the archive's own. */
static bool may_replace(const struct foreign_source *source, const char *path, uint64_t earlier)
{
    if (earlier == 0 || source->reader.member.entry.type == HARC_DIRECTORY)
        return true;
    if (earlier <= source->before_damage)
        job_problem(source->reader.job, HARC_DAMAGED, path,
                    "a second member of this name is left out: it follows damage, and may belong "
                    "to a tar inside this one");
    else if (may_be_composed(source, path))
        job_problem(source->reader.job, HARC_UNSUPPORTED, path,
                    "a second member of this name is left out: libarchive composes accents, so "
                    "their names may really differ");
    else
        return true;
    return false;
}

/* Numbers the member and what it links to, and says whether to give it. One that is not wanted is
 * numbered too, since a wanted link may name it. */
static bool number_member(struct foreign_source *source, bool wanted)
{
    const struct member *member = &source->reader.member;
    struct arena *arena = &source->reader.arena;
    const bool is_link = member->entry.type == HARC_HARDLINK;
    const char *path = path_clean(arena, member->entry.path);
    const char *link = is_link ? path_clean(arena, member->entry.link) : "";
    if (!path || !link)
        return job_no_memory(source->reader.job);
    source->number++;
    source->link_number = is_link ? table_get(&source->numbers, link, strlen(link)) : 0;
    if (wanted && !may_replace(source, path, table_get(&source->numbers, path, strlen(path))))
        return false;
    if (!member->linkable && !may_be_composed(source, path))
        return wanted;
    if (!table_set(&source->numbers, path, strlen(path), source->number))
        return job_no_memory(source->reader.job);
    return wanted;
}

static bool is_sound_but_unreadable(harc_status fault)
{
    return fault == HARC_ENCRYPTED || fault == HARC_UNSUPPORTED;
}

/* For a member that cannot be an entry. */
static void report_unusable(struct reader *reader, const char *flaw)
{
    const struct member *member = &reader->member;
    const char *path = member->entry.path;
    if (!path)
        job_problem(reader->job, HARC_DAMAGED, reader->name,
                    "member %ju is left out: its name is missing, or is not in the encoding that "
                    "the archive or the given charset states",
                    (uintmax_t)reader->count);
    else if (member->fault)
        job_problem(reader->job, member->fault, path, "%s", member->cause);
    else if (member->is_socket)
        job_note(reader->job, path, "left out: it is a socket");
    else
        job_problem(reader->job, HARC_UNSUPPORTED, path, "left out: %s", flaw);
}

/* Moves the reader to the next member that is wanted. False if there is none. */
static bool find_wanted_member(struct foreign_source *source)
{
    struct reader *reader = &source->reader;
    while (reader->format_reader->next(reader) && !job_failed(reader->job)) {
        if (reader->arena.failed)
            return job_no_memory(reader->job);
        reader->count++;
        if (reader->member.follows_damage)
            source->before_damage = source->number;
        const harc_entry *entry = &reader->member.entry;
        bool wanted = reader_wants(reader, entry->path);
        const char *flaw = entry_flaw(entry);
        if (flaw && wanted)
            report_unusable(reader, flaw);
        if (!flaw && !wanted && entry->type == HARC_DIRECTORY)
            wanted = reader_wants_folder(reader, entry->path);
        if (!flaw && number_member(source, wanted)) {
            source->content.offset = 0;
            source->content.block.size = 0;
            source->stage = BEFORE_FIRST_PIECE;
            return true;
        }
    }
    return false;
}

/* False if the member's next piece belongs in another batch. */
static bool find_room(const struct foreign_source *source, const struct batch *batch, size_t *room)
{
    const struct member *member = &source->reader.member;
    if (member->entry.type != HARC_FILE || !source->reader.request.content)
        return true;
    if (member->size_unknown) {
        *room = BATCH_DATA_MAX - batch->data.size;
        return *room > 0;
    }
    const uint64_t remaining = member->entry.size - source->content.offset;
    *room = batch_room(batch, remaining);
    return *room > 0 || remaining == 0;
}

static bool add_piece(struct foreign_source *source, struct batch *batch, size_t room)
{
    struct reader *reader = &source->reader;
    const struct member *member = &reader->member;
    harc_entry entry = member->entry;
    if (!entry_detach(&entry, &batch->arena))
        return false;
    struct item *item = batch_add(batch, &entry);
    if (!item)
        return false;
    item->number = source->number;
    item->link_number = source->link_number;
    item->first = source->stage == BEFORE_FIRST_PIECE;
    item->linkable = member->linkable;
    item->sparse = member->sparse;
    item->size_unknown = member->size_unknown;
    if (entry.type == HARC_FILE && !source->reader.request.content) {
        reader->format_reader->skip(reader);
        item->span = member->entry.size;
    } else if (entry.type == HARC_FILE &&
               !content_fill(&source->content, reader, batch, item, room)) {
        return false;
    }
    if (member->fault)
        item_lose(item, member->fault, arena_string(&batch->arena, member->cause));
    source->stage = item->last ? BETWEEN_MEMBERS : BETWEEN_PIECES;
    return !batch->arena.failed;
}

static uint64_t input_position(const struct foreign_source *source, bool at_end)
{
    const struct volumes *volumes = &source->reader.volumes;
    const struct input *input = volumes_count(volumes) ? &volumes->joined : source->reader.given;
    return at_end && input->seekable ? input->size : input->position;
}

static bool next(struct source *base, struct batch *batch)
{
    struct foreign_source *source = (struct foreign_source *)base;
    bool more = true;
    while (!batch_is_full(batch)) {
        if (source->stage == BETWEEN_MEMBERS)
            more = find_wanted_member(source);
        size_t room = 0;
        if (!more || !find_room(source, batch, &room))
            break;
        if (!add_piece(source, batch, room))
            return job_no_memory(source->reader.job);
        if (source->stage == BETWEEN_PIECES)
            break;
    }
    batch->input_position = input_position(source, !more);
    batch->archive_checksum_failed = !more && detected_has(&source->reader.detected, LAYER_DAMAGED);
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
        if (item->use != ITEM_SKIPPED && is_sound_but_unreadable(item->fault))
            job_fail_at_end(source->reader.job, item->fault);
    }
}

static void destroy(struct source *base)
{
    struct foreign_source *source = (struct foreign_source *)base;
    reader_free(&source->reader);
    buffer_free(&source->content.holes);
    table_free(&source->numbers);
    free(source);
}

struct source *foreign_source_open(struct input *input, struct job *job,
                                   const harc_read_options *options, const struct request *request)
{
    struct foreign_source *source = job_alloc(job, sizeof *source);
    if (!source)
        return NULL;
    source->source = (struct source){
        .next = next, .load = load, .destroy = destroy, .format = source->reader.format};
    if (reader_open(&source->reader, input, job, options, request))
        return &source->source;
    destroy(&source->source);
    return NULL;
}
