/* The bytes of an archive being read, from a file, a pipe, callbacks or a server. */
#ifndef IO_INPUT_H
#define IO_INPUT_H

#include "io/remote.h"
#include "io/spool.h"

struct input;

/* A part of a file, or of an input that is put together from several. */
struct stretch {
    uint64_t start;
    uint64_t size;
};

/* Of a list of structs that begin with a stretch, in order, the one that holds `position`, or NULL.
 */
const void *stretch_find(const struct buffer *list, size_t element_size, uint64_t position);

/* One of the files into which an archive was split. */
struct volume_file {
    struct stretch stretch; /* In the joined input. */
    const char *name;
};

/* Stands between an input and its stored bytes, and reads those with input_read_stored(). */
struct input_view {
    uint64_t stored_size;
    /* The range lies within the input's size. */
    bool (*read_at)(struct input_view *view, struct job *job, void *data, size_t size,
                    uint64_t offset);
    void (*destroy)(struct input_view *view);
};

/* What one pass over an input has learnt for the next. */
struct input_memo {
    void (*destroy)(struct input_memo *memo);
};

/* Its functions fail the job when they return false. */
struct input {
    const char *name;
    bool seekable;
    uint64_t size;     /* If seekable. */
    uint64_t position; /* Of the next input_read(). If seekable, set it freely. */

    const struct buffer *volumes; /* If set, the stored bytes are those of these files. */
    bool holds_container;         /* Frames of a harc archive lie somewhere in it. */

    harc_stream stream;    /* Its fd is -1 if there is none. */
    uint64_t origin;       /* Where in the fd's file the archive starts. */
    uint64_t opened_size;  /* How much of that file followed when it was opened. */
    struct remote *remote; /* For a URL or a folder, else NULL. */
    struct folder *folder; /* For an archive that is a folder, else NULL. */
    struct buffer head;    /* The first bytes, as far as they were peeked at. */
    uint64_t pulled;       /* How much a pipe has given. */
    bool ended;
    bool spooled;
    uint64_t spool_start;
    struct spool spool;
    struct input_memo *memo;         /* Or NULL. */
    struct input_view *_Atomic view; /* Set at most once, perhaps while other threads read. */
};

/* Call input_close() even if this fails. */
bool input_open(struct input *input, struct job *job, const harc_stream *stream);
void input_close(struct input *input);

/* Opens the input on a file on a server, which input_close() will close. */
void input_open_remote(struct input *input, struct remote *remote);

/* Makes `head` hold at least the first `size` bytes, or all there are. On a pipe, it must come
 * before reading has passed the head. */
bool input_peek(struct input *input, struct job *job, size_t size);

/* Goes back to the start, if it can: a pipe must not have been read past its head. It does not fail
 * the job. */
bool input_rewind(struct input *input);

/* Here and in input_read_at(), *got is short only at the end. */
bool input_read(struct input *input, struct job *job, void *data, size_t size, size_t *got);

/* Of a pipe it gives only the head. Several threads may call it at once. A part of a file that the
 * device cannot read is reported as a problem and comes as zeros if `zeros_for_errors` is set. */
bool input_read_at(const struct input *input, struct job *job, void *data, size_t size,
                   uint64_t offset, size_t *got, bool zeros_for_errors);

/* The same, with zeros for errors. False too if the input ends before the last of the bytes. */
bool input_read_whole(const struct input *input, struct job *job, void *data, size_t size,
                      uint64_t offset);

/* Says that a range will be read soon. For a URL this starts to fetch it in one request, or a few
 * if it is large, and otherwise it does nothing. Any thread may call it, with any range. */
void input_expect(const struct input *input, uint64_t offset, uint64_t size);

/* Says that reading will jump or stop at `end`. For a URL, reads before it then fetch nothing
 * beyond it that was not asked for. It replaces any earlier limit. */
void input_limit_read_ahead(const struct input *input, uint64_t end);

/* Whether each read of a new place costs a request, so that fewer and larger reads are better. */
bool input_is_remote(const struct input *input);

/* `size` as it was before any view. */
static inline uint64_t input_stored_size(const struct input *input)
{
    const struct input_view *view = input->view;
    return view ? view->stored_size : input->size;
}

/* The first offset from this one on that is not in a gap, which only a folder has. */
uint64_t input_next_held(const struct input *input, uint64_t offset);

/* Reads past the view, and gives zeros without a message for what the device cannot read. The range
 * must lie within input_stored_size(). */
bool input_read_stored(const struct input *input, struct job *job, void *data, size_t size,
                       uint64_t offset, size_t *got);

/* Whether another process holds the lock for adding to the file, or has made it grow since it was
 * opened. */
bool input_is_being_written(const struct input *input);

/* Makes a pipe seekable by copying the rest of it aside. `recent` holds the bytes just before
 * `position`, which stay readable. Nothing earlier does. */
bool input_spool(struct input *input, struct job *job, const void *recent, size_t size);

#endif
