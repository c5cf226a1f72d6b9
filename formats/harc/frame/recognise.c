/* Tells whether an input is a container, even if its signature is lost. */
#include "formats/harc/read.h"

#include "formats/harc/scan/scanner.h"

#include <string.h>

/* More than any frame that harc writes for ordinary files. */
enum { HEAD_PROBE = 8 << 20 };

/* A frame of an archive that is stored inside another lies later than its own offset says. */
static enum likeness combine_likeness(enum likeness so_far, const struct frame *frame,
                                      uint64_t position)
{
    return so_far == IS_CONTAINER || position <= frame->offset ? IS_CONTAINER : HOLDS_FRAMES;
}

/* These formats can move the frames of an archive inside them forward, by compressing what comes
 * before. Of a zip or a 7z on a server, the probe might also fetch far more than is needed. */
static bool begins_as_compressed(const struct buffer *head)
{
    static const char *const signatures[] = {"\x1F\x8B\x08", "PK\3\4",        "7z\xBC\xAF",
                                             "\xFD\x37zXZ",  "\x04\x22M\x18", "\x28\xB5\x2F\xFD",
                                             "Rar!"};
    for (size_t at = 0; at < sizeof signatures / sizeof *signatures; at++) {
        const size_t size = strlen(signatures[at]);
        if (head->size >= size && memcmp(head->data, signatures[at], size) == 0)
            return true;
    }
    return false;
}

bool container_has_signature(const void *start, size_t size)
{
    return size >= HARC_SIGNATURE_BYTES && signature_begins(start, size);
}

bool container_says_encrypted(const struct input *input, struct job *job)
{
    struct signature signature;
    return signature_read(&signature, input, job) && (signature.features & SIGNATURE_ENCRYPTED);
}

enum likeness container_recognise(struct input *input, struct job *job, bool anywhere)
{
    const struct buffer *head = &input->head;
    if (input->folder)
        return IS_CONTAINER;
    if (!input_peek(input, job, SIGNATURE_SIZE))
        return UNLIKE;
    if (signature_begins(head->data, head->size))
        return IS_CONTAINER;
    enum likeness likeness = UNLIKE;
    struct frame frame;
    if (scan_last_trailer(input, job, &frame))
        likeness = combine_likeness(likeness, &frame, input_stored_size(input) - TRAILER_SIZE);
    if (likeness == IS_CONTAINER || (!anywhere && begins_as_compressed(head)))
        return likeness;
    if (!input_peek(input, job, HEAD_PROBE))
        return likeness;
    for (size_t at = 0; likeness != IS_CONTAINER && at < head->size; at++) {
        at += frame_search(&frame, head->data + at, head->size - at);
        if (at < head->size)
            likeness = combine_likeness(likeness, &frame, at);
    }
    struct scanner scanner = scanner_from(input, job, SCAN_ANY, 0);
    while (anywhere && likeness != IS_CONTAINER && scanner_next(&scanner))
        likeness = combine_likeness(likeness, &scanner.frame, scanner.position);
    scanner_free(&scanner);
    return likeness;
}
