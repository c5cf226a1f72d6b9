/* Tries the copies of the wrapped key in turn. */
#include "formats/harc/frame/unlock.h"

#include "formats/harc/seal/archive_key.h"

#include <string.h>

/* Of those that differ. Trying a passphrase on one can take seconds. */
enum { MOST_COPIES = 8 };

static bool is_encrypted(const struct archive *archive, struct job *job,
                         const struct ending *ending)
{
    if (archive->signature_is_valid)
        return archive->signature.features & SIGNATURE_ENCRYPTED;
    if (ending->trailer_frame.type != 0)
        return ending->trailer.key_offset != 0;
    struct scanner scanner = archive_scanner(archive, job, 0, UINT64_MAX);
    bool is_sealed = false;
    while (!is_sealed && scanner_next(&scanner))
        is_sealed = frame_is_sealed(&scanner.frame);
    scanner_free(&scanner);
    return is_sealed;
}

struct copy {
    uint64_t offset;
    struct buffer bytes;
    bool is_reported;
};

/* Looks at the start, then at the end, and then at every frame. */
struct copy_finder {
    struct key_copies copies;
    struct frame_reader *reader;
    uint64_t second; /* The offset of the copy at the end, or 0. */
    enum { AT_START, AT_END, AMONG_ALL_FRAMES } place;
    struct scanner scanner; /* Zeroed until it is needed. */
    bool has_twins;         /* Two copies are the same. */
    struct copy different[MOST_COPIES];
    size_t count;
};

static void report_copy(const struct copy_finder *finder, uint64_t offset)
{
    report_damage(finder->reader->archive, finder->reader->job, offset,
                  "a copy of the key fails its check");
}

static void take_copy(struct copy_finder *finder, uint64_t offset)
{
    struct frame frame;
    const uint8_t *wrapped = frame_fetch(finder->reader, &frame, offset, UINT64_MAX);
    if (!wrapped || frame.type != FRAME_KEY || frame.stored == 0 ||
        frame.stored > SEAL_MAX_WRAPPED_KEY) {
        report_copy(finder, offset);
        return;
    }
    for (size_t at = 0; at < finder->count; at++) {
        const struct buffer *known = &finder->different[at].bytes;
        if (known->size == frame.stored && memcmp(known->data, wrapped, known->size) == 0) {
            finder->has_twins = true;
            return;
        }
    }
    struct copy *copy = &finder->different[finder->count++];
    copy->offset = offset;
    if (!buffer_append(&copy->bytes, wrapped, frame.stored))
        job_no_memory(finder->reader->job);
}

/* False if there are no more. */
static bool take_any_copy(struct copy_finder *finder)
{
    struct archive *archive = finder->reader->archive;
    struct job *job = finder->reader->job;
    struct scanner *scanner = &finder->scanner;
    if (!scanner->input) {
        if (!input_spool(archive->input, job, "", 0))
            return false;
        (void)archive_heal(archive, job);
        *scanner = archive_scanner(archive, job, 0, UINT64_MAX);
    }
    while (scanner_next(scanner)) {
        if (scanner->frame.type == FRAME_KEY && scanner->position != SIGNATURE_SIZE &&
            scanner->position != finder->second) {
            take_copy(finder, scanner->position);
            return true;
        }
    }
    return false;
}

/* False if there is nowhere else to look. A scan reads much of the archive, which a mistyped
 * passphrase should not cost. */
static bool look_further(struct copy_finder *finder, bool follows_damage)
{
    switch (finder->place) {
    case AT_START:
        finder->place = AT_END;
        take_copy(finder, SIGNATURE_SIZE);
        return true;
    case AT_END:
        finder->place = AMONG_ALL_FRAMES;
        if (finder->second != 0)
            take_copy(finder, finder->second);
        return true;
    case AMONG_ALL_FRAMES:
        break;
    }
    const struct input *input = finder->reader->archive->input;
    const bool is_trusted =
        finder->count == 1 && !follows_damage && (finder->has_twins || input->folder);
    return !is_trusted && take_any_copy(finder);
}

static bool get_copy(struct key_copies *copies, size_t number, bool follows_damage,
                     struct bytes *wrapped)
{
    struct copy_finder *finder = (struct copy_finder *)copies;
    const struct job *job = finder->reader->job;
    if (follows_damage && !finder->different[number - 1].is_reported) {
        finder->different[number - 1].is_reported = true;
        report_copy(finder, finder->different[number - 1].offset);
    }
    while (number == finder->count)
        if (number == MOST_COPIES || job_failed(job) || !look_further(finder, follows_damage))
            return false;
    const struct buffer *bytes = &finder->different[number].bytes;
    *wrapped = (struct bytes){bytes->data, bytes->size};
    return !job_failed(job);
}

/* A copy that was changed along with its checksum is damage, also where another opens. */
static void compare_copies(const struct archive *archive, struct job *job, uint64_t offset)
{
    struct frame first;
    struct frame second;
    if (offset != 0 && frame_peek(archive, job, &first, SIGNATURE_SIZE) &&
        frame_peek(archive, job, &second, offset) && first.hash != second.hash)
        report_damage(archive, job, offset, "the copies of the key differ");
}

static void find_key(struct frame_reader *reader, const struct ending *ending)
{
    struct archive *archive = reader->archive;
    struct job *job = reader->job;
    struct copy_finder finder = {
        .copies = {get_copy}, .reader = reader, .second = ending->trailer.key_offset};
    compare_copies(archive, job, finder.second);
    const char *name = archive->input->name;
    if (seal_unlock(&archive->seal, job, name, &finder.copies, archive->options) == HARC_DAMAGED)
        job_report_failure(job, HARC_DAMAGED, name,
                           "is encrypted, and every copy of its key is damaged");
    for (size_t at = 0; at < finder.count; at++)
        buffer_free(&finder.different[at].bytes);
    scanner_free(&finder.scanner);
    if (archive->seal && archive->options->unlocked)
        archive->options->unlocked(archive->options->passphrase_context);
}

bool archive_unlock(struct frame_reader *reader, const struct ending *ending)
{
    struct archive *archive = reader->archive;
    struct job *job = reader->job;
    if (!archive->seal && is_encrypted(archive, job, ending))
        find_key(reader, ending);
    if (!archive->seal && options_required_key(archive->options))
        job_report_failure(job, HARC_UNSAFE, archive->input->name,
                           "is not an encrypted harc archive, though %s was given",
                           options_required_key(archive->options));
    return !job_failed(job);
}
