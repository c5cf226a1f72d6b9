/* Fuzzes the container's reader past its checksums. The input is a byte of options and an archive.
 *
 * The hash is replaced by one that is always 0, so that any content passes, while a checksum that
 * is not 0 still fails. The lengths and offsets that a mutation upsets can be mended too. */
#include <errno.h>
#include <string.h>

#include "base/wire.h"
#include "formats/harc/fields/frame.h"
#include "harc/harc.h"
#include "tests/fuzz/container_mend.h"
#include "tests/fuzz/fuzz.h"

/* The two lowest bits of the options are container_mend()'s. */
enum {
    SHORT_READS = 4,
    TWO_THREADS = 8,
    ACTION_SHIFT = 4,     /* Three bits choose what else is done besides listing and testing, */
    ACTION_CAN_SEEK = 128 /* and the last, on which kind of input. */
};

enum action {
    READ_RANGE,
    EXTRACT_ONE,
    REPAIR,
    DESCRIBE,
    LIST_SNAPSHOTS,
    DIFF,
    EXTRACT_FIRST,
    HISTORY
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

static int visit_snapshot(void *context, const harc_snapshot *snapshot)
{
    uint64_t *last_number = context;
    REQUIRE(snapshot->number > *last_number);
    *last_number = snapshot->number;
    return 0;
}

static int visit_change(void *context, const char *path, harc_change change)
{
    (void)context;
    REQUIRE(strlen(path) > 0 && change >= HARC_CHANGE_ADDED && change <= HARC_CHANGE_METADATA);
    return 0;
}

static int visit_version(void *context, const harc_path_version *version)
{
    (void)context;
    REQUIRE(strlen(version->path) > 0 && version->first_snapshot <= version->last_snapshot);
    return 0;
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
    uint64_t last_number = 0;
    if (action == EXTRACT_FIRST)
        harc_select_snapshot(session->reader, 1);
    if (action == READ_RANGE)
        read_range(session, listing, sound);
    else if (action == EXTRACT_ONE || action == EXTRACT_FIRST)
        extract_one(session, listing, &out);
    else if (action == REPAIR)
        repair(session, &out);
    else if (action == LIST_SNAPSHOTS)
        end(session, harc_list_snapshots(session->reader, visit_snapshot, &last_number));
    else if (action == DIFF)
        end(session, harc_diff(session->reader, 0, -1, visit_change, NULL));
    else if (action == HISTORY)
        end(session, harc_history(session->reader, NULL, visit_version, NULL));
    else
        end(session, harc_describe(session->reader, &info));
    buffer_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const unsigned options = data[0];
    struct buffer archive = container_mend(data + 1, size - 1, options);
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

    begin(&session, &archive, options, options & ACTION_CAN_SEEK);
    act(&session, options >> ACTION_SHIFT & 7, &listings[1], sound[1]);
    for (int seekable = 0; seekable < 2; seekable++) {
        buffer_free(&listings[seekable].text);
        buffer_free(&listings[seekable].last_path);
        buffer_free(&listings[seekable].last_file);
    }
    buffer_free(&archive);
    return 0;
}
