/* The bytes of an archive being read, from a file, a pipe, callbacks or a server. */
#include "io/input.h"

#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { POLL_MILLISECONDS = 100, PIPE_SIZE = 1 << 20 };

static int compare_position(const void *key, const void *element)
{
    const uint64_t position = *(const uint64_t *)key;
    const struct stretch *stretch = element;
    if (position < stretch->start)
        return -1;
    return position - stretch->start >= stretch->size;
}

const void *stretch_find(const struct buffer *list, size_t element_size, uint64_t position)
{
    return bsearch(&position, list->data, list->size / element_size, element_size,
                   compare_position);
}

static bool examine_fd(struct input *input, struct job *job)
{
    const int fd = input->stream.fd;
    struct stat status;
    if (fstat(fd, &status) != 0)
        return job_fail_errno(job, errno, input->name, "read");
    if (S_ISDIR(status.st_mode))
        return job_fail(job, HARC_NOT_ARCHIVE, input->name, "is a folder, not an archive");
    if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) {
        const off_t origin = lseek(fd, 0, SEEK_CUR);
        const off_t end = origin < 0 ? origin : lseek(fd, 0, SEEK_END);
        /* Some files in /proc can only be read onwards, like a pipe. */
        if (end < 0 && (errno == EINVAL || errno == ESPIPE))
            return true;
        if (end < 0)
            return job_fail_errno(job, errno, input->name, "seek");
        input->seekable = true;
        input->origin = (uint64_t)origin;
        input->size = end > origin ? (uint64_t)(end - origin) : 0;
        input->opened_size = input->size;
    }
    if (S_ISFIFO(status.st_mode))
        (void)fcntl(fd, F_SETPIPE_SZ, PIPE_SIZE); /* Only saves context switches. */
    return true;
}

/* A blocking open could not be cancelled while it waits for a named pipe's writer, or for a file
 * server to give up its lease. Each attempt asks the server to do so. */
static bool open_path(struct input *input, struct job *job)
{
    for (;;) {
        input->stream.fd = open(input->name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
        if (input->stream.fd >= 0)
            return true;
        if (errno != EWOULDBLOCK)
            return job_fail_errno(job, errno, input->name, "open");
        if (!job_poll(job))
            return false;
        poll(NULL, 0, POLL_MILLISECONDS);
    }
}

bool input_open(struct input *input, struct job *job, const harc_stream *stream)
{
    *input = (struct input){.stream = *stream};
    input->name = stream->name ? stream->name : "the archive";
    if (stream->kind != HARC_STREAM_FD)
        input->stream.fd = -1;
    if (stream->kind == HARC_STREAM_CALLBACKS && (stream->read || stream->read_at)) {
        input->seekable = stream->read_at != NULL;
        input->size = stream->length;
        return true;
    }
    if (stream->kind == HARC_STREAM_PATH && stream->name) {
        if (!open_path(input, job))
            return false;
    } else if (stream->kind != HARC_STREAM_FD) {
        return job_fail(job, HARC_INVALID, NULL, "the stream has nothing to read from");
    }
    return examine_fd(input, job);
}

void input_open_remote(struct input *input, struct remote *remote)
{
    *input = (struct input){.name = remote->name,
                            .seekable = remote->read_at != NULL,
                            .size = remote->size,
                            .stream = {.kind = HARC_STREAM_URL, .fd = -1},
                            .remote = remote};
}

void input_close(struct input *input)
{
    struct input_view *view = input->view;
    if (view)
        view->destroy(view);
    if (input->memo)
        input->memo->destroy(input->memo);
    if (input->remote)
        input->remote->close(input->remote);
    if (input->name && input->stream.kind == HARC_STREAM_PATH)
        fd_drop(input->stream.fd);
    buffer_free(&input->head);
    spool_free(&input->spool);
}

/* Waits in short steps, so that the job can be cancelled. */
static int64_t read_some(struct input *input, struct job *job, void *data, size_t size)
{
    if (input->stream.kind == HARC_STREAM_CALLBACKS)
        return input->stream.read(input->stream.context, data, size);
    /* No pipe holds more, and a file in /proc may refuse a larger read. */
    if (size > PIPE_SIZE)
        size = PIPE_SIZE;
    struct pollfd wait = {.fd = input->stream.fd, .events = POLLIN};
    for (;;) {
        const int ready = poll(&wait, 1, POLL_MILLISECONDS);
        const ssize_t count = ready > 0 ? read(wait.fd, data, size) : -1;
        if (count >= 0 || (ready != 0 && errno != EINTR && errno != EAGAIN))
            return count;
        if (!job_poll(job))
            return -1;
    }
}

static bool read_onwards(struct input *input, struct job *job, uint8_t *data, size_t size,
                         size_t *got)
{
    if (input->remote) {
        const bool read = input->remote->read(input->remote, job, data, size, got);
        input->pulled += *got;
        return read;
    }
    for (*got = 0; *got < size && !input->ended;) {
        const int64_t count = read_some(input, job, data + *got, size - *got);
        if (count < 0)
            return job_fail_errno(job, errno, input->name, "read");
        input->ended = count == 0;
        input->pulled += (uint64_t)count;
        *got += (size_t)count;
        if (!job_advance(job, &(harc_progress){.received_bytes = (uint64_t)count}))
            return false;
    }
    return true;
}

static bool read_by_callback(const struct input *input, uint8_t *data, size_t size, uint64_t offset,
                             size_t *got)
{
    for (*got = 0; *got < size;) {
        const int64_t count =
            input->stream.read_at(input->stream.context, data + *got, size - *got, offset + *got);
        if (count <= 0)
            return count == 0;
        *got += (size_t)count;
    }
    return true;
}

enum on_device_error { FAIL_JOB, GIVE_ZEROS_AND_REPORT, GIVE_ZEROS };

static bool read_source(const struct input *input, struct job *job, void *data, size_t size,
                        uint64_t offset, size_t *got, enum on_device_error on_error)
{
    *got = 0;
    if (input->spooled) {
        *got = size;
        return spool_read(&input->spool, job, data, size, offset - input->spool_start);
    }
    if (input->remote) {
        *got = size;
        return input->remote->read_at(input->remote, job, data, size, offset);
    }
    const bool has_fd = input->stream.kind != HARC_STREAM_CALLBACKS;
    if (has_fd ? fd_read_at(input->stream.fd, data, size, input->origin + offset, got)
               : read_by_callback(input, data, size, offset, got))
        return true;
    if (on_error == FAIL_JOB || !has_fd || errno != EIO)
        return job_fail_errno(job, errno, input->name, "read");
    const size_t unreadable =
        fd_read_around_errors(input->stream.fd, data, size, input->origin + offset);
    if (unreadable > 0 && on_error == GIVE_ZEROS_AND_REPORT)
        job_problem(job, HARC_IO_ERROR, input->name, "cannot read %zu bytes after offset %ju: %s",
                    unreadable, (uintmax_t)offset, errno_text(EIO).text);
    *got = size;
    return true;
}

/* A volume is open only while it is read, since a set may have thousands and threads share it. */
static bool read_stored(const struct input *input, struct job *job, void *data, size_t size,
                        uint64_t offset, size_t *got, enum on_device_error on_error)
{
    if (!input->volumes)
        return read_source(input, job, data, size, offset, got, on_error);
    for (*got = 0; *got < size;) {
        const struct volume_file *volume =
            stretch_find(input->volumes, sizeof *volume, offset + *got);
        if (!volume)
            break;
        const uint64_t start = offset + *got - volume->stretch.start;
        const uint64_t left = volume->stretch.size - start;
        const size_t wanted = size - *got < left ? size - *got : (size_t)left;
        size_t count = 0;
        struct input file;
        const bool read =
            input_open(&file, job, &(harc_stream){.name = volume->name}) &&
            read_source(&file, job, (uint8_t *)data + *got, wanted, start, &count, on_error);
        input_close(&file);
        *got += count;
        if (!read || count < wanted)
            return read;
    }
    return true;
}

bool input_read_stored(const struct input *input, struct job *job, void *data, size_t size,
                       uint64_t offset, size_t *got)
{
    return read_stored(input, job, data, size, offset, got, GIVE_ZEROS);
}

bool input_read_at(const struct input *input, struct job *job, void *data, size_t size,
                   uint64_t offset, size_t *got, bool zeros_for_errors)
{
    *got = 0;
    if (!input->seekable && offset < input->head.size) {
        *got = size < input->head.size - offset ? size : input->head.size - (size_t)offset;
        memcpy(data, input->head.data + offset, *got);
    }
    if (offset >= input->size || offset < input->spool_start)
        return true;
    if (size > input->size - offset)
        size = (size_t)(input->size - offset);
    struct input_view *view = input->view;
    if (!view)
        return read_stored(input, job, data, size, offset, got,
                           zeros_for_errors ? GIVE_ZEROS_AND_REPORT : FAIL_JOB);
    if (!view->read_at(view, job, data, size, offset))
        return false;
    *got = size;
    return true;
}

bool input_read_whole(const struct input *input, struct job *job, void *data, size_t size,
                      uint64_t offset)
{
    size_t got;
    return input_read_at(input, job, data, size, offset, &got, true) && got == size;
}

bool input_is_remote(const struct input *input)
{
    return input->remote && input->remote->expect;
}

uint64_t input_next_held(const struct input *input, uint64_t offset)
{
    struct remote *remote = input->remote;
    return remote && remote->next_held ? remote->next_held(remote, offset) : offset;
}

bool input_is_being_written(const struct input *input)
{
    const int fd = input->stream.fd;
    struct stat status;
    if (fd < 0 || input->spooled || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    struct flock lock = writer_lock();
    if (fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type == F_WRLCK)
        return true;
    return fstat(fd, &status) == 0 &&
           (uint64_t)status.st_size != input->origin + input->opened_size;
}

void input_expect(const struct input *input, uint64_t offset, uint64_t size)
{
    if (!input_is_remote(input) || offset >= input->remote->size)
        return;
    const uint64_t left = input->remote->size - offset;
    input->remote->expect(input->remote, offset, size < left ? size : left);
}

void input_limit_read_ahead(const struct input *input, uint64_t end)
{
    if (input_is_remote(input))
        input->remote->limit_read_ahead(input->remote, end);
}

bool input_peek(struct input *input, struct job *job, size_t size)
{
    struct buffer *head = &input->head;
    if (input->seekable && size > input->size)
        size = (size_t)input->size;
    const size_t more = size > head->size ? size - head->size : 0;
    if (!buffer_reserve(head, more))
        return job_no_memory(job);
    uint8_t *room = head->data + head->size;
    size_t got = 0;
    const bool read = input->seekable
                          ? input_read_at(input, job, room, more, head->size, &got, true)
                          : read_onwards(input, job, room, more, &got);
    head->size += got;
    return read;
}

bool input_rewind(struct input *input)
{
    if (input->seekable ? input->spool_start != 0 : input->pulled > input->head.size)
        return false;
    input->position = 0;
    return true;
}

bool input_read(struct input *input, struct job *job, void *data, size_t size, size_t *got)
{
    bool read;
    if (input->seekable) {
        read = input_read_at(input, job, data, size, input->position, got, false);
    } else {
        size_t held = 0;
        if (input->position < input->head.size) {
            held = input->head.size - (size_t)input->position;
            held = held < size ? held : size;
            memcpy(data, input->head.data + input->position, held);
        }
        read = read_onwards(input, job, (uint8_t *)data + held, size - held, got);
        *got += held;
    }
    input->position += *got;
    return read;
}

/* `chunk` has room for PIPE_SIZE bytes. */
static bool spool_rest(struct input *input, struct job *job, uint8_t *chunk)
{
    for (size_t got = 1; got > 0;) {
        if (!input_read(input, job, chunk, PIPE_SIZE, &got))
            return false;
        if (!spool_append(&input->spool, job, chunk, got))
            return false;
        if (!job_poll(job))
            return false;
    }
    return true;
}

bool input_spool(struct input *input, struct job *job, const void *recent, size_t size)
{
    if (input->seekable)
        return true;
    const uint64_t position = input->position;
    if (!spool_append(&input->spool, job, recent, size))
        return false;
    struct buffer chunk = {0};
    if (!buffer_reserve(&chunk, PIPE_SIZE))
        return job_no_memory(job);
    const bool spooled = spool_rest(input, job, chunk.data);
    buffer_free(&chunk);
    if (!spooled)
        return false;
    input->seekable = true;
    input->spooled = true;
    input->spool_start = position - size;
    input->size = input->position;
    input->position = position;
    return true;
}
