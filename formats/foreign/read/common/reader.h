/* The members of an archive of any format, one after another: what each format's reader fills in,
 * and how it reports. open.h picks the reader. */
#ifndef FOREIGN_READ_READER_H
#define FOREIGN_READ_READER_H

#include "base/owners.h"
#include "base/passphrases.h"
#include "base/source_sink.h"
#include "formats/foreign/common/locales.h"
#include "formats/foreign/read/common/charset.h"
#include "formats/foreign/read/common/detect.h"
#include "io/volumes.h"

enum { CAUSE_SIZE = 512 };

/* The ways out of what harc cannot decode. Some systems build 7-Zip without its rar decoder. */
#define USE_UNRAR "unpack it with unrar or unar"
#define USE_7ZIP "unpack it with 7-Zip (`7zz x`)"

struct member {
    harc_entry entry;  /* Its path is NULL if it has none, and its type 0 if harc lacks it. */
    bool size_unknown; /* entry.size is right only after `skip`. */
    bool sparse;
    bool may_have_holes;    /* Gaps between its blocks are zeros. */
    bool may_end_in_hole;   /* So is whatever is missing after the last block. */
    bool linkable;          /* A later hard link may name it. */
    bool name_was_composed; /* libarchive has composed any accents in its name. */
    bool follows_damage;    /* Its header had to be searched for. */
    bool is_socket;
    harc_status fault; /* Set once its content is known to be lost. */
    char cause[CAUSE_SIZE];
};

/* A piece of a member's content. */
struct data_run {
    const uint8_t *data;
    size_t size;
    uint64_t offset; /* In the file. It counts only if the member may have holes. */
};

struct reader;

struct format_reader {
    /* Passes what is left of the last member, starts the next and fills it in. False after the
     * last, when the rest of the archive has been checked. */
    bool (*next)(struct reader *reader);
    /* The next bytes of a file without a fault, which last until the next call. False at its end,
     * by when any fault is set. */
    bool (*read)(struct reader *reader, struct data_run *block);
    /* Passes over a file's content, and finds its size if that is unknown. */
    void (*skip)(struct reader *reader);
    /* Frees what the format's state holds, if it has one. */
    void (*clear)(void *state);
    size_t state_size;
};

/* For the formats that libarchive reads through the feed. See handle.h. */
struct handle {
    struct archive *archive;
    const char *way_out; /* Of what libarchive cannot decode. */
    bool converts_names; /* libarchive turns them into UTF-8, and composes their accents. */
    bool stopped;        /* libarchive can go no further. */
};

/* Zeroed, it may be freed. */
struct reader {
    struct job *job;
    const char *name;    /* The archive's. */
    struct input *given; /* As the caller opened it. */
    struct volumes volumes;
    struct detected detected; /* Its input is the one to read. */
    struct request request;
    uint32_t umask;
    struct locales locales;
    struct charset charset;
    struct owners owners;
    struct passphrases passphrases; /* One that fits a zip's member is kept for the others. */
    /* Only an encrypted archive will do, and no member has been so far. */
    bool must_prove_encrypted;

    const struct format_reader *format_reader;
    void *state; /* The format's own. */
    struct feed feed;
    struct handle handle;
    char format[48];
    uint64_t count; /* Of the members so far. */
    struct member member;
    struct arena arena; /* Holds the member's strings. */
    bool noted_other_acl;
};

/* Replaces any format that the reader had, zeroes its state, and starts the feed on the detected
 * input. False if the job failed. */
bool reader_set_format(struct reader *reader, const struct format_reader *functions,
                       const char *format);
void reader_drop_format(struct reader *reader);

/* Adds the endings of any layers to `format`. */
void reader_name_format(struct reader *reader, const char *format);

bool reader_read(struct reader *reader, struct data_run *block);

/* The `skip` of a format that has to read a member only to learn its size. */
void reader_measure(struct reader *reader);

/* Whether the operation may have a use for a member of this name, which may be NULL. */
bool reader_wants(struct reader *reader, const char *path);

/* Whether it has one for a folder of a name that reader_wants() declines. */
bool reader_wants_folder(struct reader *reader, const char *path);

/* Fails the job if the archive has yet to prove encrypted. */
bool reader_refuse_plain(struct reader *reader);

/* Forgets the last member. */
void reader_start_member(struct reader *reader);

/* Gives the member a fault, unless it has one. */
void reader_lose(struct reader *reader, harc_status fault, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* The same, for an input that ends too early. It names the cause where one is known. */
void reader_lose_to_cut(struct reader *reader);

/* Reports a problem with the archive as a whole. If no member came before, it fails the job. */
void reader_report(struct reader *reader, harc_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Reports that the archive ends too early because a volume is not there, if that is so. */
bool reader_report_missing_volume(struct reader *reader);

/* Reports the member's fault as the reason why the archive can be read no further. */
void reader_report_stop(struct reader *reader);

/* Reads a pipe to its end, where a compressor has its checksum, and reports a layer's damage. */
void reader_check_layers(struct reader *reader);

#endif
