/* Fetches and parses a group's headers. */
#include "formats/harc/index/located.h"

#include "base/hash.h"
#include "codec/thread_memory.h"
#include "formats/harc/v1/table.h"

#include <inttypes.h>

enum { MOST_AHEAD = 256 << 10 };

void report_disagreement(const struct archive *archive, struct job *job, uint64_t group)
{
    job_problem_once(job, HARC_DAMAGED, archive->input->name,
                     "damaged: the index and the headers of group %" PRIu64
                     " are both intact, but disagree",
                     group);
}

static void refuse_group(const struct archive *archive, struct job *job, const struct frame *frame,
                         harc_status status, const char *flaw)
{
    const char *name = archive->input->name;
    if (status == HARC_NO_MEMORY)
        job_no_memory(job);
    else if (status == HARC_UNSUPPORTED)
        job_report_failure(job, status, name, "has %s that this harc does not know: upgrade harc",
                           flaw);
    else if (status == HARC_OVER_LIMIT)
        job_report_failure(job, status, name, "is over a limit at offset %" PRIu64 ": %s",
                           frame->offset, flaw);
    else if (!job_failed(job))
        job_problem_once(job, status, name, "damaged at offset %" PRIu64 ": malformed headers: %s",
                         frame->offset, flaw);
}

static harc_status read_and_place(struct batch *batch, struct located *located,
                                  const struct frame *frame, struct cursor *in)
{
    const struct group_context context = {
        .frame = frame,
        .older = frame->version == VERSION_PLAIN ? &V1_LAYOUT : NULL,
        .first_entry = located->row ? located->row->first_entry : 0,
        .offset = located->offset};
    located->frame = *frame;
    return group_read(&located->group, batch, in, &context);
}

static bool parse_group(const struct archive *archive, struct job *job, struct batch *batch,
                        struct located *located, const struct frame *frame, struct cursor in)
{
    const harc_status status = read_and_place(batch, located, frame, &in);
    if (status != HARC_OK) {
        refuse_group(archive, job, frame, status, in.flaw);
        batch_clear(batch);
        return false;
    }
    for (size_t at = 0; at < located->group.block_count; at++) {
        const struct block *block = &located->group.blocks[at];
        const uint64_t memory = thread_memory_to_decode(block->decoded, block->codec);
        if (memory > USUAL_THREAD_MEMORY)
            job_fit_threads(job, memory);
    }
    const struct bounds bounds = group_bounds(&located->group);
    located->bounds = bounds_hash(&bounds);
    return true;
}

bool read_piped_group(struct frame_reader *reader, const struct frame *frame,
                      const uint8_t *payload, struct batch *batch, struct located *located)
{
    *located = (struct located){.offset = frame->offset};
    return parse_group(reader->archive, reader->job, batch, located, frame,
                       frame_decode(reader, frame, payload));
}

/* Reads further ahead the more copies in a row are wanted, which spares a store behind callbacks
 * requests. A URL has been told which copies to expect, and more would cost it a request. */
static bool read_ahead(const struct archive *archive, struct job *job, struct copy_window *window,
                       uint64_t offset, size_t size)
{
    struct buffer *bytes = &window->bytes;
    const uint64_t window_end = window->offset + bytes->size;
    if (offset >= window->offset && offset + size <= window_end)
        return true;
    const bool is_in_a_row = offset >= window->offset && offset <= window_end;
    size_t ahead = is_in_a_row && !input_is_remote(archive->input) ? 2 * bytes->size : 0;
    ahead = ahead < size ? size : ahead > size + MOST_AHEAD ? size + MOST_AHEAD : ahead;
    buffer_clear(bytes);
    if (!buffer_reserve(bytes, ahead))
        return job_no_memory(job);
    window->offset = offset;
    return input_read_at(archive->input, job, bytes->data, ahead, offset, &bytes->size, true) &&
           bytes->size >= size;
}

/* The window's bytes are unsealed in place, so each copy can be taken from it only once. */
static const uint8_t *fetch_through_window(const struct archive *archive, struct job *job,
                                           struct copy_window *window, const struct row *row,
                                           struct frame *frame)
{
    if (row->size < FRAME_HEADER_SIZE || row->size > FRAME_HEADER_SIZE + MAX_FRAME ||
        !read_ahead(archive, job, window, row->copy, (size_t)row->size))
        return NULL;
    uint8_t *bytes = window->bytes.data + (row->copy - window->offset);
    if (!frame_expect(archive, job, frame, bytes, row->copy) || frame_size(frame) != row->size)
        return NULL;
    return frame_open(archive, job, frame, bytes + FRAME_HEADER_SIZE);
}

static const struct cursor NOT_FETCHED = {.flaw = "they fail their check"};

/* Gives the decoded payload of the row's header frame or copy, whichever lies at `offset`. */
static struct cursor fetch_headers(struct frame_reader *reader, struct copy_window *window,
                                   const struct row *row, uint64_t offset, struct frame *frame)
{
    const uint8_t *payload =
        window ? fetch_through_window(reader->archive, reader->job, window, row, frame) : NULL;
    if (!payload && !job_failed(reader->job))
        payload = frame_fetch(reader, frame, offset, offset + row->size);
    if (!payload)
        return NOT_FETCHED;
    const bool is_original = frame->type == FRAME_HEADERS && offset == row->offset;
    const bool is_copy =
        frame->type == FRAME_COPY && offset == row->copy && frame_size(frame) == row->size;
    return is_original || is_copy ? frame_decode(reader, frame, payload) : NOT_FETCHED;
}

static bool fits_row(struct cursor payload, const struct row *row)
{
    const struct cursor rest = group_without_number(payload);
    return hash_bytes(rest.at, cursor_left(&rest)) == row->hash;
}

struct cursor fetch_row_payload(struct frame_reader *reader, const struct row *row, uint64_t offset)
{
    struct frame frame;
    const struct cursor in = fetch_headers(reader, NULL, row, offset, &frame);
    return in.flaw || frame.version != VERSION_SNAPSHOTS || !fits_row(in, row)
               ? NOT_FETCHED
               : group_without_number(in);
}

bool peek_row_group(struct frame_reader *reader, const struct row *row, struct batch *batch,
                    struct located *located)
{
    struct frame frame;
    struct cursor in = fetch_headers(reader, NULL, row, row->copy, &frame);
    *located = (struct located){.offset = row->offset, .row = row};
    return !in.flaw && read_and_place(batch, located, &frame, &in) == HARC_OK;
}

static bool is_fetched(struct cursor in, const struct frame *frame, const struct rows *rows,
                       const struct row *row)
{
    if (!in.at || frame->version != rows->version)
        return false;
    if (rows->is_salvaged || rows->version == VERSION_PLAIN)
        return frame_number(frame) == row->group;
    return !in.flaw && fits_row(in, row);
}

/* The groups of a streamed snapshot lie one after the other, each with its own blocks. */
static bool keeps_to_its_room(const struct group *group, const struct rows *rows, size_t number)
{
    if (!rows->is_streamed)
        return true;
    const bool has_next = number + 1 < rows->count;
    return group->owns_blocks &&
           (rows->is_salvaged ||
            group->end <= (has_next ? rows->each[number + 1].offset : rows->each[0].copy));
}

bool read_row_group(struct frame_reader *reader, struct copy_window *window,
                    const struct rows *rows, size_t number, struct batch *batch,
                    struct located *located)
{
    const struct archive *archive = reader->archive;
    const struct row *row = &rows->each[number];
    struct frame frame;
    struct cursor in = fetch_headers(reader, window, row, row->copy, &frame);
    *located = (struct located){.offset = row->offset, .row = row};
    if (is_fetched(in, &frame, rows, row)) {
        located->from_copy = !rows->is_salvaged && row->copy != row->offset;
    } else {
        if (row->copy != row->offset)
            report_damage(archive, reader->job, row->copy,
                          "the index's copy of a group's headers fails its check");
        in = fetch_headers(reader, NULL, row, row->offset, &frame);
        if (!is_fetched(in, &frame, rows, row)) {
            report_damage(archive, reader->job, row->offset, "a group's headers fail their check");
            return false;
        }
    }
    if (!parse_group(archive, reader->job, batch, located, &frame, in))
        return false;
    if (!keeps_to_its_room(&located->group, rows, number)) {
        report_damage(archive, reader->job, row->offset,
                      "a group claims more room than the table gives it");
        batch_clear(batch);
        return false;
    }
    if (!rows->is_salvaged && located->bounds != bounds_hash(&row->bounds))
        report_disagreement(archive, reader->job, number);
    return true;
}
