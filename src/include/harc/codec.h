/* All that a harc codec plugin needs. A plugin is a shared object that exports harc_codec_entry()
 * and links nothing of harc's. */
#ifndef HARC_CODEC_H
#define HARC_CODEC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define HARC_CODEC_EXPORT __attribute__((visibility("default")))
#else
#define HARC_CODEC_EXPORT
#endif

/* The layout of every struct here is fixed for this version, except that harc_codec may grow at
 * its end, which its `size` shows. */
#define HARC_CODEC_ABI 1

/* No block decodes to more bytes than this. */
#define HARC_CODEC_MAX_BLOCK ((size_t)64 << 20)

/* A codec's name is 1 to this many of the characters a-z, 0-9, '-' and '_'. */
#define HARC_CODEC_MAX_NAME 32

typedef enum harc_codec_status {
    HARC_CODEC_OK = 0,
    HARC_CODEC_DAMAGED = 1,     /* The block is not one that encode() could have written. */
    HARC_CODEC_UNSUPPORTED = 2, /* The block needs a later version of the plugin. */
    HARC_CODEC_BAD_OPTION = 3,
    HARC_CODEC_NO_MEMORY = 4
} harc_codec_status;

/* A call that fails writes its cause here, NUL-terminated. The host adds the codec's name. */
typedef struct harc_codec_error {
    char text[256];
} harc_codec_error;

typedef enum harc_codec_option_type {
    HARC_CODEC_INTEGER = 0,  /* From `min` to `max`. */
    HARC_CODEC_CHOICE = 1,   /* One of `choices`. The value is its position. */
    HARC_CODEC_FILE = 2,     /* The name of a file. The value is its bytes. */
    HARC_CODEC_TEXT_FILE = 3 /* The same, as UTF-8 with LF line ends and no byte-order mark. */
} harc_codec_option_type;

/* One option. The host parses and checks it, and prints its help, from this description. */
typedef struct harc_codec_option {
    const char *name;
    const char *help;
    harc_codec_option_type type;
    int64_t min;
    int64_t max;
    int64_t default_value;
    const char *const *choices; /* Ends with NULL. */
} harc_codec_option;

/* The value of one option. Its pointers are valid only during create(). */
typedef struct harc_codec_value {
    int64_t number;   /* An integer or a choice; the default if the option was not given. */
    const char *text; /* As the user typed it, or NULL if the option was not given. */
    const void *data; /* A file's contents, or NULL. */
    size_t size;
} harc_codec_value;

/* The descriptor. The host owns all buffers. They have no alignment and no slack: a plugin may not
 * touch a byte outside them, even to read. Pointers are never NULL, even for a size of 0. */
typedef struct harc_codec {
    uint32_t abi;        /* HARC_CODEC_ABI */
    uint32_t size;       /* sizeof(harc_codec) */
    const char *name;    /* Archives bind the codec by this name. */
    const char *summary; /* One line. */
    const harc_codec_option *options;
    size_t option_count;

    /* Makes the state of one worker, from one value for each option, in order. One thread at a
     * time uses a state, and several states are in use at once. A state that only decodes is made
     * from the defaults, and must decode what any options encode. */
    harc_codec_status (*create)(const harc_codec_value *values, void **state,
                                harc_codec_error *error);
    void (*destroy)(void *state);

    /* The most that encode() writes for `size` bytes. */
    size_t (*bound)(void *state, size_t size);

    /* Codes one block. `capacity` is at least bound(size). The result depends on the input and the
     * options alone, not on earlier calls or the CPU. The host stores a block that does not
     * shrink. */
    harc_codec_status (*encode)(void *state, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error);

    /* Decodes one block to exactly `decoded_size` bytes, or fails. `src` may hold anything. */
    harc_codec_status (*decode)(void *state, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error);

    /* Optional: like decode(), but it may stop once the first `wanted` bytes are right, which is at
     * most `decoded_size`. `dst` has room for the whole block, and the rest of it may be left in
     * any state. Damage further on need not be noticed. If this is NULL, or the descriptor ends
     * before it, the host calls decode(). */
    harc_codec_status (*decode_start)(void *state, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error);

    /* Optional, both or neither: like encode() and decode_start(), for a block that is coded
     * against a base. That is up to HARC_CODEC_MAX_BLOCK bytes which are likely to resemble the
     * block from its start on. The decoder gets the same base, unless the archive is damaged. The
     * encoder may decline a base that is of no use, by setting *written to 0. */
    harc_codec_status (*encode_with_base)(void *state, const void *base, size_t base_size,
                                          const void *src, size_t size, void *dst, size_t capacity,
                                          size_t *written, harc_codec_error *error);
    harc_codec_status (*decode_with_base)(void *state, const void *base, size_t base_size,
                                          const void *src, size_t size, void *dst,
                                          size_t decoded_size, size_t wanted,
                                          harc_codec_error *error);
} harc_codec;

/* For hosts: whether a descriptor is long enough to have an optional function, and has it. */
#define HARC_CODEC_HAS(codec, function)                                                            \
    ((codec)->size >= offsetof(harc_codec, function) + sizeof(codec)->function &&                  \
     (codec)->function != NULL)

/* The one function that a plugin exports. The descriptor is constant. */
HARC_CODEC_EXPORT const harc_codec *harc_codec_entry(void);

#ifdef __cplusplus
}
#endif

#endif
