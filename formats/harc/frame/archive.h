/* A container that is open for reading, as frames: it fetches, heals, checks and unseals them, and
 * knows nothing of what they hold. */
#ifndef HARC_ARCHIVE_H
#define HARC_ARCHIVE_H

#include "base/wire.h"
#include "codec/coder.h"
#include "formats/harc/parity/summary.h"
#include "formats/harc/scan/scanner.h"
#include "formats/harc/seal/seal.h"

/* Once its snapshots have been found, several threads may read it. */
struct archive {
    struct input *input;
    const harc_read_options *options;
    struct registry registry;
    struct signature signature; /* Its version is 0 while a damaged signature leaves that open. */
    bool signature_is_valid;
    bool has_id;
    uint64_t id;
    struct seal *seal; /* NULL unless it is encrypted. Whoever opens the archive frees it. */

    atomic_bool is_beyond_healing;
    struct parity_summary piped_parity; /* Of the frames that a pipe has brought so far. */
};

/* False if the job failed. archive_free() is due in any case. */
bool archive_init(struct archive *archive, struct job *job, struct input *input,
                  const harc_read_options *options);
void archive_free(struct archive *archive);

void report_damage(const struct archive *archive, struct job *job, uint64_t offset,
                   const char *what);

/* To be called when a check has failed. True if reads now go through the input's view, which heals
 * bytes and moves them back to their offsets, so that the read is worth trying once more. */
bool archive_heal(struct archive *archive, struct job *job);

/* For the frames whose headers lie within the range. Where bytes were dropped or added, it finds
 * all only after archive_heal(). */
struct scanner archive_scanner(const struct archive *archive, struct job *job, uint64_t start,
                               uint64_t end);

/* Appends the struct frame of each of those that is well formed. False if the job failed. */
bool archive_list_frames(const struct archive *archive, struct job *job, uint64_t start,
                         uint64_t end, struct buffer *frames);

/* Parses a frame header, which must be of this archive and know its own offset. If that holds but
 * this version cannot take the frame, the job fails. */
bool frame_expect(const struct archive *archive, struct job *job, struct frame *frame,
                  const uint8_t *bytes, uint64_t offset);

/* Reads and parses the header at `offset` as frame_expect() does, without healing it. */
bool frame_peek(const struct archive *archive, struct job *job, struct frame *frame,
                uint64_t offset);

/* Checks the payload of a frame that has passed frame_expect(), and takes off any seal in place.
 * Gives its frame_coded_size() bytes, or NULL if it is damaged or forged. */
const uint8_t *frame_open(const struct archive *archive, struct job *job, const struct frame *frame,
                          uint8_t *payload);

/* What one thread needs to read frames. Zeroed but for `archive` and `job`, it is ready. */
struct frame_reader {
    struct archive *archive;
    struct job *job;
    struct coders coders;
    struct buffer bytes;
    struct buffer decoded;
};

void frame_reader_free(struct frame_reader *reader);

/* Reads the frame at `offset` of a seekable input, healing it if need be, and gives what
 * frame_open() does. That lasts until the next call. The frame must end by `end`. */
const uint8_t *frame_fetch(struct frame_reader *reader, struct frame *frame, uint64_t offset,
                           uint64_t end);

/* Whether a key frame holds the key that the archive was opened with. */
bool frame_is_own_key(const struct archive *archive, const struct frame *frame,
                      const uint8_t *payload);

/* A cursor on the decoded payload of any frame but a data frame, or one with a flaw. */
struct cursor frame_decode(struct frame_reader *reader, const struct frame *frame,
                           const uint8_t *payload);

#endif
