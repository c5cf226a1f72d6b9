/* Fuzzes the container's reader past its checksums. The input is a byte of options and an archive.
 *
 * The hash is replaced by one that is always 0, so that any content passes, while a checksum that
 * is not 0 still fails. The lengths and offsets that a mutation upsets can be mended too. */
#include <errno.h>
#include <string.h>

#include "formats/harc/frame.h"
#include "formats/harc/table.h"
#include "harc/harc.h"
#include "tests/fuzz/fuzz.h"

enum {
    MEND_FRAMES = 1, /* Each frame's offset and length become the true ones. */
    MEND_INDEX = 2,  /* Then the index is made anew, from the header frames and the old table. */
    SHORT_READS = 4,
    TWO_THREADS = 8,
    ACTION_SHIFT = 4 /* The high bits choose what else is done besides listing and testing. */
};

/* Holes can claim any size, so output is cut off here. */
enum { MOST_OUTPUT = 1 << 18, RANGE = 300 };

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap sets the name. */
uint64_t __wrap_hash_bytes(const void *data, size_t size);
uint64_t __wrap_hash_bytes(const void *data, size_t size)
/* NOLINTEND(bugprone-reserved-identifier) */
{
    /* Reading both ends lets ASan see a bad range. */
    const volatile uint8_t *bytes = data;
    return size > 0 ? (uint64_t)(bytes[0] | bytes[size - 1]) >> 8 : 0;
}

/* ---- Mending ---- */

struct mender {
    struct buffer out;
    struct buffer headers; /* Of struct frame. */
    struct cursor table;
    struct trailer trailer;
};

static void put_frame(struct buffer *out, struct frame *frame, const void *payload, size_t size)
{
    uint8_t header[FRAME_HEADER_SIZE];
    frame->decoded = frame->decoded == frame->stored ? (uint32_t)size : frame->decoded;
    frame->stored = (uint32_t)size;
    frame->offset = out->size;
    frame_pack(frame, header);
    REQUIRE(buffer_append(out, header, sizeof header) && buffer_append(out, payload, size));
}

static void put_index(struct mender *mender)
{
    struct buffer *out = &mender->out;
    struct buffer table = {0};
    struct trailer *trailer = &mender->trailer;
    trailer->index_offset = out->size;
    trailer->groups = BUFFER_COUNT(&mender->headers, struct frame);
    for (size_t i = 0; i < trailer->groups; i++) {
        struct frame copy = BUFFER_ITEMS(&mender->headers, struct frame)[i];
        struct row row = table_row_read(&mender->table, NULL, VERSION_PLAIN);
        row.offset = copy.offset;
        row.copy = out->size - trailer->index_offset;
        table_row_write(&row, NULL, VERSION_PLAIN, &table);
        copy.type = FRAME_COPY;
        REQUIRE(buffer_reserve(out, frame_size(&copy)));
        put_frame(out, &copy, out->data + row.offset + FRAME_HEADER_SIZE, copy.stored);
    }
    trailer->table_offset = out->size;
    if (table.size > 0)
        put_frame(out, &(struct frame){.version = VERSION_PLAIN, .type = FRAME_TABLE}, table.data,
                  table.size);
    uint8_t payload[TRAILER_PAYLOAD_SIZE];
    trailer_pack(trailer, VERSION_PLAIN, payload);
    put_frame(out, &(struct frame){.version = VERSION_PLAIN, .type = FRAME_TRAILER}, payload,
              sizeof payload);
    buffer_free(&table);
}

/* A payload is taken to run up to the next frame. */
static struct buffer mend(const uint8_t *data, size_t size, unsigned options)
{
    struct mender mender = {.table = {data, data, NULL, false}};
    struct frame frame;
    struct frame next;
    size_t at = options & MEND_FRAMES ? frame_search(&next, data, size) : size;
    REQUIRE(buffer_reserve(&mender.out, at) && buffer_append(&mender.out, data, at));
    while (at < size) {
        frame = next;
        const uint8_t *payload = data + at + FRAME_HEADER_SIZE;
        const size_t length = frame_search(&next, payload, size - at - FRAME_HEADER_SIZE);
        at += FRAME_HEADER_SIZE + length;
        if (frame.type == FRAME_TABLE)
            mender.table = (struct cursor){payload, payload + length, NULL, false};
        if (frame.type == FRAME_TRAILER && length >= TRAILER_PAYLOAD_SIZE)
            mender.trailer.entries = load_le(payload + TRAILER_PAYLOAD_SIZE - 8, 8);
        if (!(options & MEND_INDEX) || frame.type < FRAME_COPY || frame.type > FRAME_TRAILER)
            put_frame(&mender.out, &frame, payload, length);
        if (frame.type == FRAME_HEADERS)
            REQUIRE(buffer_append(&mender.headers, &frame, sizeof frame));
    }
    if ((options & MEND_FRAMES) && (options & MEND_INDEX))
        put_index(&mender);
    buffer_free(&mender.headers);
    return mender.out;
}

/* ---- Reading ---- */

struct session {
    const struct buffer *archive;
    unsigned options;
    size_t position;
    size_t complaints;
    harc_monitor monitor;
    harc_reader *reader;
};

static int64_t read_at(void *context, void *data, size_t size, uint64_t offset)
{
    const struct session *session = context;
    REQUIRE(offset <= session->archive->size);
    const size_t left = session->archive->size - (size_t)offset;
    const size_t most = session->options & SHORT_READS ? 1 + offset % 61 : size;
    size = size < most ? size : most;
    size = size < left ? size : left;
    memcpy(data, session->archive->data + offset, size);
    return (int64_t)size;
}

static int64_t read_on(void *context, void *data, size_t size)
{
    struct session *session = context;
    const int64_t got = read_at(context, data, size, session->position);
    session->position += (size_t)got;
    return got;
}

static int64_t collect(void *context, const void *data, size_t size)
{
    struct buffer *out = context;
    errno = ENOSPC;
    return size <= MOST_OUTPUT - out->size && buffer_append(out, data, size) ? (int64_t)size : -1;
}

static void hear(void *context, const harc_message *message)
{
    REQUIRE(strlen(message->text) > 0 && (!message->path || strlen(message->path) < SIZE_MAX));
    ((struct session *)context)->complaints += message->level != HARC_NOTE;
}

static void begin(struct session *session, const struct buffer *archive, unsigned options,
                  bool seekable)
{
    *session = (struct session){archive, options, 0, 0, HARC_INIT(harc_monitor), NULL};
    session->monitor.context = session;
    session->monitor.message = hear;
    const harc_stream in = {.struct_size = sizeof in,
                            .kind = HARC_STREAM_CALLBACKS,
                            .name = "input",
                            .context = session,
                            .read = seekable ? NULL : read_on,
                            .read_at = seekable ? read_at : NULL,
                            .length = seekable ? archive->size : 0};
    const harc_read_options reading = {.struct_size = sizeof reading,
                                       .threads = options & TWO_THREADS ? 2 : 1};
    REQUIRE(harc_reader_open(&session->reader, &in, &reading, &session->monitor) == HARC_OK);
}

/* Whatever is not a success has come with a message, and nothing else has. */
static harc_status end(struct session *session, harc_status status)
{
    REQUIRE((status == HARC_OK) == (session->complaints == 0));
    harc_reader_free(session->reader);
    return status;
}

struct listing {
    struct buffer text;
    struct buffer last_path;
    struct buffer last_file;
    uint64_t last_size;
};

static int visit(void *context, const harc_entry *entry)
{
    struct listing *listing = context;
    REQUIRE(entry->path[0] != '\0' && entry->type >= HARC_FILE && entry->type <= HARC_BLOCK_DEVICE);
    REQUIRE(entry->mode <= 07777 && entry->mtime_nsec < 1000000000 && entry->size <= INT64_MAX);
    const char *const texts[] = {entry->path, entry->link,  entry->user, entry->group,
                                 entry->acl,  entry->codec, entry->mime, entry->default_acl};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        put_text(&listing->text, texts[i]);
    for (size_t i = 0; i < entry->xattr_count; i++) {
        put_text(&listing->text, entry->xattrs[i].name);
        put_bytes(&listing->text, entry->xattrs[i].value, entry->xattrs[i].size);
    }
    put_number(&listing->text, entry->size);
    buffer_set_text(&listing->last_path, entry->path, strlen(entry->path));
    if (entry->type == HARC_FILE) {
        buffer_set_text(&listing->last_file, entry->path, strlen(entry->path));
        listing->last_size = entry->size;
    } else if (strcmp(entry->path, buffer_text(&listing->last_file)) == 0) {
        buffer_clear(&listing->last_file);
    }
    return 0;
}

static void read_range(struct session *session, const struct listing *listing, bool sound)
{
    const uint64_t offset = listing->last_size - listing->last_size / 3;
    const uint64_t left = listing->last_size - offset;
    uint8_t range[RANGE];
    size_t got = SIZE_MAX;
    const harc_status status = harc_read_range(session->reader, buffer_text(&listing->last_file),
                                               offset, range, sizeof range, &got);
    REQUIRE(got <= sizeof range && (status <= HARC_PARTIAL || got == 0));
    if (sound && listing->last_file.size > 0)
        REQUIRE(status == HARC_OK && got == (left < sizeof range ? left : sizeof range));
    end(session, status);
}

static void extract_one(struct session *session, const struct listing *listing,
                        const harc_stream *out)
{
    const char *const pattern = listing->last_path.size ? buffer_text(&listing->last_path) : "*";
    const harc_selection selection = {
        .struct_size = sizeof selection, .patterns = &pattern, .pattern_count = 1};
    end(session, harc_extract_to_stream(session->reader, &selection, out));
}

/* Whatever went in, what comes out of a repair is sound. */
static void repair(struct session *session, const harc_stream *out)
{
    const harc_write_options writing = {
        .struct_size = sizeof writing, .threads = 1, .codec = "store"};
    harc_writer *writer;
    REQUIRE(harc_writer_open(&writer, out, &writing, &session->monitor) == HARC_OK);
    harc_add_survivors(writer, session->reader);
    const harc_status status = harc_writer_finish(writer);
    harc_writer_free(writer);
    if (end(session, status) > HARC_PARTIAL)
        return;
    begin(session, out->context, 0, true);
    REQUIRE(end(session, harc_test(session->reader, NULL)) == HARC_OK);
}

static void act(struct session *session, unsigned action, const struct listing *listing, bool sound)
{
    struct buffer written = {0};
    const harc_stream out = {.struct_size = sizeof out,
                             .kind = HARC_STREAM_CALLBACKS,
                             .name = "output",
                             .context = &written,
                             .write = collect};
    const harc_info *info;
    if (action == 0)
        read_range(session, listing, sound);
    else if (action == 1)
        extract_one(session, listing, &out);
    else if (action == 2)
        repair(session, &out);
    else
        end(session, harc_describe(session->reader, &info));
    buffer_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const unsigned options = data[0];
    struct buffer archive = mend(data + 1, size - 1, options);
    struct listing listings[2] = {0};
    bool sound[2];
    struct session session;
    for (int seekable = 0; seekable < 2; seekable++) {
        begin(&session, &archive, options, seekable);
        const harc_status listed =
            end(&session, harc_list(session.reader, NULL, visit, &listings[seekable]));
        begin(&session, &archive, options, seekable);
        sound[seekable] = end(&session, harc_test(session.reader, NULL)) == HARC_OK;
        /* With this hash a header frame and its copy can differ unseen, unless they were mended. */
        if ((~options & (MEND_FRAMES | MEND_INDEX)) ||
            !signature_begins(archive.data, archive.size))
            sound[seekable] = false;
        REQUIRE(!sound[seekable] || listed == HARC_OK);
    }
    REQUIRE(sound[0] == sound[1]);
    if (sound[0])
        REQUIRE(listings[0].text.size == listings[1].text.size &&
                memcmp(buffer_text(&listings[0].text), buffer_text(&listings[1].text),
                       listings[0].text.size) == 0);

    begin(&session, &archive, options, options >> ACTION_SHIFT & 4);
    act(&session, options >> ACTION_SHIFT & 3, &listings[1], sound[1]);
    for (int seekable = 0; seekable < 2; seekable++) {
        buffer_free(&listings[seekable].text);
        buffer_free(&listings[seekable].last_path);
        buffer_free(&listings[seekable].last_file);
    }
    buffer_free(&archive);
    return 0;
}
