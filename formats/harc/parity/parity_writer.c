/* Cuts the bytes of one snapshot into spans as they are written, and makes their parity frames.
 *
 * A layout suits only spans of about one length, and a snapshot's length is not known before its
 * end. So its first bytes are held back, and a short snapshot gets a layout for its own length.
 * After that, trial encoders for a series of lengths run beside the one for a full span, and each
 * is dropped when it is outgrown. That takes less memory than holding a whole span would. */
#include "formats/harc/parity/parity_writer.h"

#include "formats/harc/parity/encoder.h"
#include "formats/harc/parity/span.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    MOST_HELD = 4 << 20,
    MAX_TRIALS = 12,
    /* From here on a layout has so many parity rows that leaving some out fits it to a length. */
    COARSE_TRIALS_PERCENT = 4
};

struct trial_encoder {
    struct encoder encoder;
    size_t most; /* The length that its layout is made for. */
};

struct closed_span {
    struct span span;
    struct encoder encoder;
};

struct parity_writer {
    uint64_t offset;  /* Of the next byte. */
    struct span span; /* The one that is open. */
    enum { HOLDING, ENCODING } state;
    struct buffer held;
    struct encoder encoder;
    struct trial_encoder trials[MAX_TRIALS]; /* The longest comes first. */
    size_t trial_count;
    struct buffer closed; /* Spans that wait for a pause. */
    uint64_t since_pause;
    size_t least_length; /* The last span gets the parity of one that is at least this long. */
    bool guards_sectors; /* Also before the file has SECTOR_RULE_SIZE. */
    struct buffer pairs;
};

enum { FULL_SPAN_LENGTH = 32 << 20 };

enum {
    /* Long stripes bear scattered damage best. A stripe can have 256 shards, and the rest lets a
     * span run on to the end of a group. */
    MOST_DATA_ROWS = 200,
    /* Encoding takes time in proportion to the parity rows. */
    MOST_PARITY_ROWS = 20,
    LEAST_PARITY_SHARDS = 2,
    /* Later snapshots refer to the bytes of a small one. So once an archive has this size, each
     * span survives the loss of a sector. */
    SECTOR_RULE_SIZE = 1000000,
    SECTOR_RULE_SHARD_SIZE = 256
};

/* Small shards need many checksums, and large ones make the least parity large. Twice the square
 * root of the length balances the two. */
static size_t shard_size_for(size_t length)
{
    size_t size = MIN_SHARD_SIZE;
    while (size < MAX_SHARD_SIZE && size * size < 4 * length)
        size += MIN_SHARD_SIZE;
    return size;
}

static size_t parity_shards_for(size_t length, size_t shard_size, unsigned percent)
{
    return MAX(divide_up(divide_up(length, shard_size) * percent, 100), LEAST_PARITY_SHARDS);
}

/* For the open span, if it gets this length of at most FULL_SPAN_LENGTH. */
static struct shard_layout plan_layout(const struct parity_writer *writer, size_t length)
{
    const unsigned percent = writer->span.percent;
    struct shard_layout layout = {.shard_size = shard_size_for(length)};
    size_t least_shards = 0;
    if (writer->guards_sectors || writer->span.start + length >= SECTOR_RULE_SIZE) {
        layout.shard_size = MAX(layout.shard_size, SECTOR_RULE_SHARD_SIZE);
        least_shards = divide_up(SECTOR_SIZE, layout.shard_size) + 2;
    }
    const size_t data_rows = MIN(MOST_PARITY_ROWS * 100 / percent, MOST_DATA_ROWS);
    layout.stripes = MAX(divide_up(length, data_rows * layout.shard_size), 1);
    const size_t shards = parity_shards_for(length, layout.shard_size, percent);
    layout.parity_rows = divide_up(MAX(shards, least_shards), layout.stripes);
    return layout;
}

/* How many of a layout's parity rows a span needs that is shorter than the layout was made for. */
static size_t plan_parity_rows(const struct shard_layout *layout, size_t length, unsigned percent)
{
    const size_t rows =
        divide_up(parity_shards_for(length, layout->shard_size, percent), layout->stripes);
    return MIN(rows, layout->parity_rows);
}

struct parity_writer *parity_writer_open(const struct frame *first, unsigned percent)
{
    struct parity_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return NULL;
    writer->offset = first->offset;
    writer->span = (struct span){.start = first->offset,
                                 .percent = percent,
                                 .id = first->id,
                                 .group = first->group,
                                 .version = first->version};
    return writer;
}

static void drop_trials_below(struct parity_writer *writer, size_t length)
{
    while (writer->trial_count > 0 && writer->trials[writer->trial_count - 1].most < length) {
        writer->trial_count--;
        encoder_free(&writer->trials[writer->trial_count].encoder);
    }
}

static void drop_closed_spans(struct parity_writer *writer)
{
    for (size_t at = 0; at < BUFFER_COUNT(&writer->closed, struct closed_span); at++)
        encoder_free(&BUFFER_ITEMS(&writer->closed, struct closed_span)[at].encoder);
    buffer_clear(&writer->closed);
}

void parity_writer_free(struct parity_writer *writer)
{
    if (!writer)
        return;
    drop_trials_below(writer, SIZE_MAX);
    drop_closed_spans(writer);
    encoder_free(&writer->encoder);
    buffer_free(&writer->held);
    buffer_free(&writer->closed);
    buffer_free(&writer->pairs);
    free(writer);
}

/* It starts with the bytes that are held. */
static bool start_encoder(const struct parity_writer *writer, struct encoder *encoder,
                          size_t length)
{
    const struct shard_layout layout = plan_layout(writer, length);
    if (!encoder_init(encoder, &layout))
        return false;
    return encoder_add(encoder, writer->held.data, writer->held.size);
}

static size_t next_trial_length(size_t length, unsigned percent)
{
    return percent < COARSE_TRIALS_PERCENT ? length / 5 * 4 : length / 2;
}

static bool stop_holding(struct parity_writer *writer)
{
    const unsigned percent = writer->span.percent;
    for (size_t most = next_trial_length(FULL_SPAN_LENGTH, percent);
         most > MOST_HELD && writer->trial_count < MAX_TRIALS;
         most = next_trial_length(most, percent)) {
        struct trial_encoder *trial = &writer->trials[writer->trial_count++];
        trial->most = most;
        if (!start_encoder(writer, &trial->encoder, most))
            return false;
    }
    if (!start_encoder(writer, &writer->encoder, FULL_SPAN_LENGTH))
        return false;
    buffer_free(&writer->held);
    writer->state = ENCODING;
    return true;
}

/* The closed span takes the encoder over. */
static bool close_span(struct parity_writer *writer, struct encoder *encoder, size_t parity_rows)
{
    struct closed_span closed = {writer->span, *encoder};
    closed.span.length = encoder->length;
    closed.span.layout = encoder->layout;
    closed.span.layout.parity_rows = parity_rows;
    if (!buffer_append(&writer->closed, &closed, sizeof closed))
        return false;
    *encoder = (struct encoder){0};
    writer->span.start += closed.span.length;
    writer->span.earlier_parity += span_pair_parts(&closed.span).end;
    return true;
}

static bool close_full_span(struct parity_writer *writer)
{
    drop_trials_below(writer, SIZE_MAX);
    if (!close_span(writer, &writer->encoder, writer->encoder.layout.parity_rows))
        return false;
    return start_encoder(writer, &writer->encoder, FULL_SPAN_LENGTH);
}

void parity_writer_strengthen(struct parity_writer *writer)
{
    writer->least_length = FULL_SPAN_LENGTH / writer->span.percent;
}

void parity_writer_guard_sectors(struct parity_writer *writer)
{
    writer->guards_sectors = true;
}

/* The last span, if it had `more` bytes and those did not change the writer's state. */
struct last_span {
    size_t length;
    size_t planned_length; /* That its parity is made for. */
    size_t trial_count;    /* If it is above 0, the last of that many trials encodes it. */
    struct shard_layout layout;
};

static struct last_span plan_last_span(const struct parity_writer *writer, size_t more)
{
    const struct span *span = &writer->span;
    const size_t length =
        more + (writer->state == HOLDING ? writer->held.size : writer->encoder.length);
    const size_t planned = length > writer->least_length ? length : writer->least_length;
    struct last_span last = {length, planned, 0, writer->encoder.layout};
    if (writer->state == HOLDING)
        last.layout = plan_layout(writer, planned);
    /* After a full span, the last one keeps all of its parity however short it is. */
    if (writer->state == HOLDING || span->earlier_parity > 0)
        return last;
    while (last.trial_count < writer->trial_count &&
           writer->trials[last.trial_count].most >= planned)
        last.layout = writer->trials[last.trial_count++].encoder.layout;
    last.layout.parity_rows = plan_parity_rows(&last.layout, planned, span->percent);
    return last;
}

uint64_t parity_writer_foresee(const struct parity_writer *writer, size_t more)
{
    const struct last_span last = plan_last_span(writer, more);
    const struct span span = {.length = last.length, .layout = last.layout, .is_last = true};
    uint64_t size = span_pair_parts(&span).end;
    for (size_t at = 0; at < BUFFER_COUNT(&writer->closed, struct closed_span); at++)
        size += span_pair_parts(&BUFFER_ITEMS(&writer->closed, struct closed_span)[at].span).end;
    return size;
}

static bool close_last_span(struct parity_writer *writer)
{
    const struct last_span last = plan_last_span(writer, 0);
    struct encoder *encoder =
        last.trial_count > 0 ? &writer->trials[last.trial_count - 1].encoder : &writer->encoder;
    if (writer->state == HOLDING && !start_encoder(writer, encoder, last.planned_length))
        return false;
    return close_span(writer, encoder, last.layout.parity_rows);
}

static bool protect(struct parity_writer *writer, const uint8_t *data, size_t size)
{
    if (writer->state == HOLDING) {
        if (size <= MOST_HELD - writer->held.size)
            return buffer_append(&writer->held, data, size);
        if (!stop_holding(writer))
            return false;
    }
    drop_trials_below(writer, writer->encoder.length + size);
    for (size_t at = 0; at < writer->trial_count; at++)
        if (!encoder_add(&writer->trials[at].encoder, data, size))
            return false;
    while (size > encoder_room(&writer->encoder)) {
        const size_t room = encoder_room(&writer->encoder);
        if (!encoder_add(&writer->encoder, data, room))
            return false;
        if (!close_full_span(writer))
            return false;
        data += room;
        size -= room;
    }
    return encoder_add(&writer->encoder, data, size);
}

bool parity_writer_add(struct parity_writer *writer, const void *data, size_t size)
{
    writer->offset += size;
    writer->since_pause += size;
    return size == 0 || protect(writer, data, size);
}

static const struct buffer *build_closed_pairs(struct parity_writer *writer)
{
    for (size_t at = 0; at < BUFFER_COUNT(&writer->closed, struct closed_span); at++) {
        struct closed_span *closed = &BUFFER_ITEMS(&writer->closed, struct closed_span)[at];
        closed->span.pair_offset = writer->offset + writer->pairs.size;
        if (!encoder_build_pair(&closed->encoder, &closed->span, &writer->pairs))
            return NULL;
        encoder_free(&closed->encoder);
    }
    drop_closed_spans(writer);
    writer->offset += writer->pairs.size;
    writer->span.start = writer->offset;
    return &writer->pairs;
}

const struct buffer *parity_writer_pause(struct parity_writer *writer)
{
    /* The span ends here if a stretch like the last one would take it past its full length. */
    const uint64_t most_ahead = FULL_SPAN_LENGTH / 8;
    const uint64_t ahead = writer->since_pause < most_ahead ? writer->since_pause : most_ahead;
    writer->since_pause = 0;
    buffer_clear(&writer->pairs);
    if (writer->closed.size == 0 && writer->encoder.length + ahead < FULL_SPAN_LENGTH)
        return &writer->pairs;
    return close_full_span(writer) ? build_closed_pairs(writer) : NULL;
}

const struct buffer *parity_writer_finish(struct parity_writer *writer,
                                          const uint8_t trailer[TRAILER_PAYLOAD_SIZE])
{
    writer->span.is_last = true;
    memcpy(writer->span.trailer, trailer, TRAILER_PAYLOAD_SIZE);
    buffer_clear(&writer->pairs);
    return close_last_span(writer) ? build_closed_pairs(writer) : NULL;
}
