/* Puts groups together from the frames that a search found. */
#include "formats/harc/read/frame_search.h"

#include <stdlib.h>

struct by_search {
    struct locator locator;
    struct reading *reading;
    struct findings findings;
    const struct found_frame *body; /* The first header or data frame that is not yet used. */
    const struct found_frame *body_end;
    const struct found_frame *copy; /* The same among the index's frames. */
    const struct found_frame *end;
    /* Where the next group should start, as the archive counts and in the input. */
    uint64_t offset;
    uint64_t position;
    struct buffer bytes;
};

static bool fetch_whole(struct by_search *search, const struct found_frame *found)
{
    const size_t size = (size_t)frame_size(&found->frame);
    size_t got;
    buffer_clear(&search->bytes);
    if (found->room < size)
        return false;
    if (!buffer_reserve(&search->bytes, size))
        return job_no_memory(search->reading->job);
    if (!input_read_at(search->reading->input, search->reading->job, search->bytes.data, size,
                       found->position, &got, true) ||
        got < size)
        return false;
    if (frame_holds(&found->frame, search->bytes.data + FRAME_HEADER_SIZE))
        return true;
    report_damage(search->reading->archive, search->reading->job, found->position,
                  "a frame fails its check");
    search->findings.reported = true;
    return false;
}

static const struct found_frame *skip_to(const struct found_frame *at,
                                         const struct found_frame *end, uint64_t group, bool copies)
{
    while (at < end && (at->frame.group < group ||
                        (copies ? at->frame.type != FRAME_COPY : at->frame.type > FRAME_DATA)))
        at++;
    return at;
}

/* A data frame whose header is lost is looked for after the frame before it. Its hash decides. */
static void place_blocks(struct by_search *search, struct located *located)
{
    const uint64_t number = located->frame.group;
    search->position += frame_size(&located->frame);
    search->offset += frame_size(&located->frame);
    for (size_t at = 0; at < located->group.block_count; at++) {
        const struct found_frame *found = search->body;
        while (found < search->body_end && found->frame.group == number &&
               (found->frame.type != FRAME_DATA || found->frame.block < at))
            found++;
        search->body = found;
        const uint64_t size = block_size(&located->group.blocks[at]);
        struct block_place *place = &located->places[at];
        if (found < search->body_end && found->frame.group == number && found->frame.block == at) {
            *place = (struct block_place){.position = found->position, .room = found->room};
            search->offset = found->frame.offset;
        } else {
            const uint64_t limit =
                found < search->end ? found->position : search->reading->input->size;
            *place = (struct block_place){
                .position = search->position,
                .room = limit > search->position ? limit - search->position : 0};
        }
        place->is_searched = true;
        search->position = place->position + size;
        search->offset += size;
    }
}

static bool assemble(struct by_search *search, struct batch *batch, struct located *located,
                     uint64_t number)
{
    const struct found_frame *own = search->body;
    const struct found_frame *copy = search->copy;
    if (own == search->body_end || own->frame.group != number || own->frame.type != FRAME_HEADERS)
        own = NULL;
    if (copy == search->end || copy->frame.group != number || !fetch_whole(search, copy))
        copy = NULL;
    if (own) {
        search->offset = own->frame.offset;
        search->position = own->position;
    }
    const struct found_frame *used = NULL;
    if (own && fetch_whole(search, own))
        used = own;
    if (!used && copy && fetch_whole(search, copy))
        used = copy;
    if (copy && used && used->frame.hash != copy->frame.hash)
        report_disagreement(search->reading->archive, search->reading->job, number);
    located->offset = search->offset;
    if (!used || !read_plain_group(&search->reading->frames, batch, located, &used->frame,
                                   search->bytes.data + FRAME_HEADER_SIZE))
        return false;
    place_blocks(search, located);
    batch->input_position = search->position;
    return true;
}

static void finish(struct by_search *search)
{
    struct trailer trailer;
    struct frame frame;
    const struct found_frame *last = search->findings.frames.size ? search->end - 1 : NULL;
    if (last && last->frame.type == FRAME_TRAILER && frame_size(&last->frame) == TRAILER_SIZE &&
        fetch_whole(search, last) && trailer_parse(&trailer, &frame, search->bytes.data))
        search->reading->entries = trailer.entries;
    if (!search->findings.reported)
        report_damage(search->reading->archive, search->reading->job, last ? last->position : 0,
                      "the table of groups is damaged, or does not fit the frames");
}

static enum outcome next(struct locator *locator, struct batch *batch, struct located *located)
{
    struct by_search *search = (struct by_search *)locator;
    while (job_poll(search->reading->job)) {
        search->body = skip_to(search->body, search->body_end, locator->group, false);
        search->copy = skip_to(search->copy, search->end, locator->group, true);
        uint64_t number = search->body < search->body_end ? search->body->frame.group : UINT64_MAX;
        if (search->copy < search->end && search->copy->frame.group < number)
            number = search->copy->frame.group;
        if (number == UINT64_MAX) {
            finish(search);
            break;
        }
        locator->group = number + 1;
        if (assemble(search, batch, located, number))
            return FOUND;
    }
    return ENDED;
}

static void destroy(struct locator *locator)
{
    struct by_search *search = (struct by_search *)locator;
    buffer_free(&search->findings.frames);
    buffer_free(&search->bytes);
    free(search);
}

struct locator *locate_by_search(struct reading *reading, uint64_t group)
{
    struct by_search *search = malloc(sizeof *search);
    if (!search) {
        job_no_memory(reading->job);
        return NULL;
    }
    const uint64_t start = reading->input->position;
    *search = (struct by_search){.locator = {next, destroy, group}, .reading = reading};
    search->position = start < SIGNATURE_SIZE ? SIGNATURE_SIZE : start;
    search->offset = search->position;
    struct buffer *frames = &search->findings.frames;
    if (buffer_reserve(frames, 0))
        search_frames(&search->findings, reading);
    else
        job_no_memory(reading->job);
    if (job_failed(reading->job)) {
        destroy(&search->locator);
        return NULL;
    }
    search->body = BUFFER_ITEMS(frames, struct found_frame);
    search->body_end = search->body;
    search->end = search->body + BUFFER_COUNT(frames, struct found_frame);
    while (search->body_end < search->end && search->body_end->frame.type != FRAME_COPY)
        search->body_end++;
    search->copy = search->body_end;
    return &search->locator;
}
