/* Tries the copies of the wrapped key in turn. */
#include "formats/harc/read/unlock.h"

#include "formats/harc/read/survey.h"

static bool is_encrypted(const struct archive *archive, const struct ending *ending)
{
    if (archive->signed_well)
        return archive->signature.features & SIGNATURE_ENCRYPTED;
    if (ending->trailer_frame.type != 0)
        return ending->trailer.key_offset != 0;
    const struct found_frame *found = BUFFER_ITEMS(&archive->found, struct found_frame);
    for (size_t at = 0; at < BUFFER_COUNT(&archive->found, struct found_frame); at++)
        if (found[at].frame.version == VERSION_SNAPSHOTS && found[at].frame.flags == FRAME_SEALED)
            return true;
    return false;
}

/* Whether the search is over, with the key or with the job failed. */
static bool try_key(struct frame_reader *reader, uint64_t offset)
{
    struct archive *archive = reader->archive;
    struct job *job = archive_job(archive);
    struct frame frame;
    const uint8_t *wrapped = frame_fetch(reader, &frame, offset, UINT64_MAX);
    if (wrapped && frame.type == FRAME_KEY && frame.stored <= SEAL_MAX_WRAPPED_KEY)
        (void)seal_unlock(&archive->seal, job, archive->input->name, wrapped, frame.stored,
                          archive->options);
    if (archive->seal || job_failed(job))
        return true;
    report_damage(archive, offset, "a copy of the key fails its check");
    return false;
}

/* Otherwise a copy that was changed along with its checksum would pass for a wrong key. */
static void compare_copies(const struct archive *archive, uint64_t offset)
{
    struct frame first;
    struct frame second;
    if (offset != 0 && frame_peek(archive, &first, SIGNATURE_SIZE) &&
        frame_peek(archive, &second, offset) && first.hash != second.hash)
        report_damage(archive, offset, "the copies of the key differ");
}

static void find_key(struct frame_reader *reader, const struct ending *ending)
{
    struct archive *archive = reader->archive;
    const uint64_t second = ending->trailer.key_offset;
    compare_copies(archive, second);
    if (try_key(reader, SIGNATURE_SIZE))
        return;
    if (second != 0 && try_key(reader, second))
        return;
    if (!archive_survey(archive))
        return;
    const struct found_frame *found = BUFFER_ITEMS(&archive->found, struct found_frame);
    for (size_t at = 0; at < BUFFER_COUNT(&archive->found, struct found_frame); at++) {
        const uint64_t offset = found[at].frame.offset;
        if (found[at].frame.type == FRAME_KEY && offset != SIGNATURE_SIZE && offset != second &&
            try_key(reader, offset))
            return;
    }
    job_report_failure(archive_job(archive), HARC_DAMAGED, archive->input->name,
                       "is encrypted, and every copy of its key is damaged");
}

bool archive_unlock(struct frame_reader *reader, const struct ending *ending)
{
    struct archive *archive = reader->archive;
    struct job *job = archive_job(archive);
    if (!archive->seal && is_encrypted(archive, ending))
        find_key(reader, ending);
    if (!archive->seal && seal_is_required(archive->options))
        job_report_failure(job, HARC_UNSAFE, archive->input->name,
                           "is not an encrypted harc archive, though an identity was given");
    return !job_failed(job);
}
