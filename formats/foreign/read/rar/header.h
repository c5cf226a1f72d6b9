/* The headers of RAR 4 and RAR 5, as far as harc needs them to join volumes. */
#ifndef FOREIGN_READ_RAR_HEADER_H
#define FOREIGN_READ_RAR_HEADER_H

#include "formats/foreign/read/common/feed.h"

enum rar_version { RAR4, RAR5 };

enum rar_kind { RAR_MAIN, RAR_FILE, RAR_END, RAR_ENCRYPTION, RAR_OTHER };

/* What libarchive does not tell of a file. */
struct rar_traits {
    bool from_windows;
    bool read_only;
    bool encrypted;
    bool is_copy;            /* It refers to another member for its content. */
    bool exceeds_dictionary; /* It is compressed with RAR 4, and larger than its dictionary. */
    bool lacks_part;         /* Set by whoever joins the volumes. */
};

struct rar_header {
    enum rar_kind kind;
    struct bytes bytes;
    uint64_t data_size; /* Of what follows the header. */

    /* RAR_MAIN */
    bool is_volume;
    bool is_later_volume;
    uint64_t volume_number; /* From 0. RAR 4 has none. */
    bool has_part_names;    /* NAME.part1.rar, NAME.part2.rar. Else NAME.rar, NAME.r00. */
    bool is_solid;

    /* RAR_FILE */
    struct rar_traits traits;
    bool continues_earlier;
    bool continues_later; /* For RAR_END too: another volume follows. */
};

/* Whether a signature and a sound header are there. */
bool rar_begins(struct bytes bytes);

/* Passes over the signature. False if there is none. */
bool rar_read_signature(struct feed *feed, enum rar_version *version);

/* Parses the header at the feed's position, and stays there. False if it is damaged or cut. */
bool rar_peek_header(struct feed *feed, enum rar_version version, struct rar_header *header);

/* These three write an archive that is not split: its start, the header of a file whose parts have
 * `data_size` bytes in all, and its end. `last_part` is the header that has the file's checksum. */
void rar_append_start(struct buffer *out, enum rar_version version, bool is_solid);
void rar_append_file(struct buffer *out, enum rar_version version, struct bytes last_part,
                     uint64_t data_size);
void rar_append_end(struct buffer *out, enum rar_version version);

#endif
