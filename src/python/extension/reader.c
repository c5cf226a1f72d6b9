/* An open archive that Python's threads share. */
#include "python/extension/reader.h"

#include <pthread.h>
#include <structmember.h>
#include <sys/mman.h>

enum {
    /* A larger read finds the size first, and then decodes straight into Python's object. */
    COPIED_BYTES = 64 << 10,
    /* Between two looks at whether a call is cancelled. */
    STEP_BYTES = 16 << 20
};

struct reader {
    PyObject base;
    PyObject *arguments; /* Owns the texts that the library points to. */
    harc_stream stream;
    struct texts identities;
    const char *passphrase;
    const char *charset;
    long long snapshot;
    pid_t opener;

    harc_reader *reader;
    harc_index *index;
    char seeks; /* As harc_index_seeks(). */

    pthread_rwlock_t lock; /* Calls of harc_file_*() share it. Any other holds it alone. */
    struct call *owner;    /* The call that holds it alone. */
    int running_calls;     /* Changes under the GIL, so it is right in a child of os.fork(). */
};

/* A call on a reader. `work` runs under the lock. */
struct visit {
    struct call call;
    struct reader *reader;
    harc_status (*work)(struct visit *visit);
    bool is_shared;
    bool may_wait;
    bool found_locked;
};

static bool take_lock(struct visit *visit)
{
    pthread_rwlock_t *lock = &visit->reader->lock;
    if (!visit->may_wait)
        return pthread_rwlock_tryrdlock(lock) == 0;
    while (!visit->call.is_cancelled) {
        const struct timespec until = call_next_check();
        if ((visit->is_shared ? pthread_rwlock_timedrdlock(lock, &until)
                              : pthread_rwlock_timedwrlock(lock, &until)) == 0)
            return true;
    }
    return false;
}

static harc_status work_under_lock(struct call *call)
{
    struct visit *visit = (struct visit *)call;
    struct reader *reader = visit->reader;
    visit->found_locked = !take_lock(visit);
    if (visit->found_locked)
        return HARC_CANCELLED;
    if (!visit->is_shared)
        reader->owner = call;
    const harc_status status = visit->work(visit);
    if (!visit->is_shared)
        reader->owner = NULL;
    pthread_rwlock_unlock(&reader->lock);
    return status;
}

enum demand {
    NEEDS_READER, /* For itself. */
    READS_MUCH,   /* Of one file. */
    READS_LITTLE  /* So from a local harc archive it takes no time to speak of. */
};

static void run_visit(PyObject *self, struct visit *visit, enum demand demand)
{
    struct reader *reader = (struct reader *)self;
    visit->call.task = work_under_lock;
    visit->reader = reader;
    visit->is_shared = demand != NEEDS_READER && reader->seeks;
    const bool is_brief =
        visit->is_shared && demand == READS_LITTLE && reader->stream.kind == HARC_STREAM_PATH;
    reader->running_calls++;
    visit->may_wait = false;
    if (is_brief)
        call_run_briefly(&visit->call);
    visit->may_wait = true;
    if (!is_brief || visit->found_locked)
        call_run(&visit->call);
    reader->running_calls--;
}

/* ---- Opening ---- */

static void tell_owner(void *context, const harc_message *message)
{
    struct call *owner = ((struct reader *)context)->owner;
    if (owner)
        owner->monitor.message(owner, message);
}

static int ask_owner(void *context, const harc_progress *progress)
{
    struct call *owner = ((struct reader *)context)->owner;
    return owner && owner->monitor.progress(owner, progress);
}

struct opening {
    struct visit visit;
    uint64_t number;
    harc_snapshot shown; /* Zeroed for another format. */
};

static int keep_if_shown(void *context, const harc_snapshot *snapshot)
{
    struct opening *opening = context;
    if (snapshot->number == opening->number)
        opening->shown = *snapshot;
    return 0;
}

static harc_status open_archive(struct visit *visit)
{
    struct opening *opening = (struct opening *)visit;
    struct reader *reader = visit->reader;
    const harc_monitor monitor = {sizeof monitor, .context = reader, .message = tell_owner,
                                  .progress = ask_owner};
    const harc_read_options options = {sizeof options,
                                       .charset = reader->charset,
                                       .passphrase = passphrase_give,
                                       .passphrase_context = &reader->passphrase,
                                       .identities = reader->identities.items,
                                       .identity_count = reader->identities.count,
                                       .flags = reader->passphrase ? HARC_READ_ONLY_ENCRYPTED : 0};
    harc_status status = harc_reader_open(&reader->reader, &reader->stream, &options, &monitor);
    if (status != HARC_OK)
        return status;
    harc_select_snapshot(reader->reader, reader->snapshot);
    status = harc_index_open(reader->reader, &reader->index);
    if (status > HARC_PARTIAL)
        return status;
    uint64_t count;
    harc_shown_snapshot(reader->reader, &opening->number, &count);
    harc_select_snapshot(reader->reader, (int64_t)opening->number);
    reader->seeks = (char)harc_index_seeks(reader->index);
    if (!reader->seeks)
        return status;
    const harc_status listed = harc_list_snapshots(reader->reader, keep_if_shown, opening);
    return listed > status ? listed : status;
}

static PyObject *reader_open(PyObject *self, PyObject *arguments)
{
    struct reader *reader = (struct reader *)self;
    if (reader->arguments)
        return PyErr_Format(PyExc_ValueError, "a reader is opened once");
    Py_INCREF(arguments);
    reader->arguments = arguments;
    int kind;
    if (!PyArg_ParseTuple(arguments, "yiLO&O&O&", &reader->stream.name, &kind, &reader->snapshot,
                          text_or_null, &reader->passphrase, texts_from_tuple, &reader->identities,
                          text_or_null, &reader->charset))
        return NULL;
    reader->stream.struct_size = sizeof reader->stream;
    reader->stream.kind = (harc_stream_kind)kind;
    reader->opener = getpid();
    reader->lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    struct opening opening = {.visit.work = open_archive};
    run_visit(self, &opening.visit, NEEDS_READER);
    return call_result(&opening.visit.call,
                       Py_BuildValue("KKKL", (unsigned long long)opening.number,
                                     (unsigned long long)opening.shown.entries,
                                     (unsigned long long)opening.shown.content_bytes,
                                     (long long)opening.shown.time));
}

/* A remote reader would wait for threads that a fork has left behind, and close the connections of
 * the parent. So a child leaks it. */
static void reader_free(PyObject *self)
{
    struct reader *reader = (struct reader *)self;
    if (reader->stream.kind == HARC_STREAM_PATH || reader->opener == getpid()) {
        harc_index_free(reader->index);
        harc_reader_free(reader->reader);
    }
    free(reader->identities.items);
    Py_XDECREF(reader->arguments);
    PyObject *type = (PyObject *)Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

/* ---- Entries ---- */

struct listing {
    struct visit visit;
    const char *path; /* Of the one entry that is wanted, or NULL. */
    bool has_details;
    struct notebook names;
    struct notebook links;
    struct notebook numbers;
};

static int note_entry(void *context, const harc_entry *entry)
{
    struct listing *listing = context;
    notebook_add(&listing->names, entry->path, strlen(entry->path));
    notebook_add_text(&listing->names, entry->type == HARC_DIRECTORY ? "/" : "");
    if (listing->has_details) {
        const int64_t numbers[] = {entry->type,       (int64_t)entry->size, entry->mtime,
                                   entry->mtime_nsec, entry->mode,          entry->uid,
                                   entry->gid};
        notebook_add(&listing->numbers, numbers, sizeof numbers);
        notebook_add_text(&listing->links, entry->link);
    }
    return 0;
}

static harc_status list_entries(struct visit *visit)
{
    return harc_list(visit->reader->reader, NULL, note_entry, visit);
}

static harc_status stat_entry(struct visit *visit)
{
    struct listing *listing = (struct listing *)visit;
    harc_file *file;
    const harc_status status =
        harc_file_open(visit->reader->index, listing->path, &file, &visit->call.monitor);
    if (status <= HARC_PARTIAL) {
        note_entry(listing, harc_file_stat(file));
        harc_file_close(file);
    }
    return status;
}

static PyObject *listing_result(struct listing *listing)
{
    PyObject *names = notebook_take(&listing->names);
    PyObject *links = notebook_take(&listing->links);
    PyObject *numbers = notebook_take(&listing->numbers);
    return call_result(&listing->visit.call, Py_BuildValue("NNN", names, links, numbers));
}

static PyObject *reader_list(PyObject *self, PyObject *has_details)
{
    struct listing listing = {.visit.work = list_entries, .has_details = has_details == Py_True};
    run_visit(self, &listing.visit, NEEDS_READER);
    return listing_result(&listing);
}

static PyObject *reader_stat(PyObject *self, PyObject *arguments)
{
    struct listing listing = {.visit.work = stat_entry, .has_details = true};
    if (!PyArg_ParseTuple(arguments, "y", &listing.path))
        return NULL;
    run_visit(self, &listing.visit, READS_LITTLE);
    return listing_result(&listing);
}

/* ---- Content ---- */

struct reading {
    struct visit visit;
    const char *path;
    uint64_t offset;
    uint64_t size; /* Is cut at the file's end. */
    char *data;    /* If NULL, a small range goes to `copy`, and a large one is not read. */
    char *copy;
};

static harc_status read_steps(struct reading *reading, harc_file *file, char *data)
{
    struct call *call = &reading->visit.call;
    struct reader *reader = reading->visit.reader;
    const uint64_t step = reader->seeks ? STEP_BYTES : reading->size;
    harc_status worst = HARC_OK;
    uint64_t done = 0;
    do {
        const size_t size = (size_t)(reading->size - done < step ? reading->size - done : step);
        size_t got;
        const harc_status status = harc_file_read_at(file, reading->offset + done, data + done,
                                                     size, &got, &call->monitor);
        worst = status > worst ? status : worst;
        if (worst <= HARC_PARTIAL && got < size)
            return HARC_CHANGED;
        if (call->is_cancelled)
            return HARC_CANCELLED;
        done += size;
    } while (done < reading->size && worst <= HARC_PARTIAL);
    return worst;
}

static harc_status read_open_file(struct reading *reading, harc_file *file)
{
    if (reading->data)
        return read_steps(reading, file, reading->data);
    const uint64_t end = harc_file_stat(file)->size;
    const uint64_t left = end > reading->offset ? end - reading->offset : 0;
    reading->size = reading->size < left ? reading->size : left;
    /* In another format, coming back for the content would cost a pass. */
    if (reading->size > (reading->visit.reader->seeks ? COPIED_BYTES : STEP_BYTES))
        return HARC_OK;
    reading->copy = malloc((size_t)reading->size + 1);
    return reading->copy ? read_steps(reading, file, reading->copy) : HARC_NO_MEMORY;
}

static harc_status read_file(struct visit *visit)
{
    struct reading *reading = (struct reading *)visit;
    harc_file *file;
    const harc_status opened =
        harc_file_open(visit->reader->index, reading->path, &file, &visit->call.monitor);
    if (opened > HARC_PARTIAL)
        return opened;
    const harc_status status = read_open_file(reading, file);
    harc_file_close(file);
    return status > opened ? status : opened;
}

static PyObject *read_large(PyObject *self, struct reading *reading)
{
    if (reading->size > PY_SSIZE_T_MAX)
        return PyErr_NoMemory();
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)reading->size);
    if (!bytes)
        return NULL;
    reading->data = PyBytes_AsString(bytes);
    run_visit(self, &reading->visit, reading->size > STEP_BYTES ? READS_MUCH : READS_LITTLE);
    return bytes;
}

static PyObject *reader_read(PyObject *self, PyObject *arguments)
{
    struct reading reading = {.visit.work = read_file};
    long long offset;
    long long size;
    PyObject *name;
    if (!PyArg_ParseTuple(arguments, "O&LL", PyUnicode_FSConverter, &name, &offset, &size))
        return NULL;
    reading.path = PyBytes_AsString(name);
    reading.offset = (uint64_t)offset;
    reading.size = size < 0 ? UINT64_MAX : (uint64_t)size;
    run_visit(self, &reading.visit, READS_LITTLE);
    const struct call *call = &reading.visit.call;
    PyObject *bytes;
    if (call->status > HARC_PARTIAL || call->is_cancelled)
        bytes = PyBytes_FromStringAndSize(NULL, 0);
    else if (reading.copy)
        bytes = PyBytes_FromStringAndSize(reading.copy, (Py_ssize_t)reading.size);
    else
        bytes = read_large(self, &reading);
    free(reading.copy);
    Py_DECREF(name);
    return call_result(&reading.visit.call, bytes);
}

static PyObject *reader_copy(PyObject *self, PyObject *arguments)
{
    struct reading reading = {.visit.work = read_file};
    int fd;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(arguments, "yin", &reading.path, &fd, &size))
        return NULL;
    reading.size = (uint64_t)size;
    reading.data = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (reading.data == MAP_FAILED)
        return PyErr_SetFromErrno(PyExc_OSError);
    run_visit(self, &reading.visit, READS_MUCH);
    munmap(reading.data, (size_t)size);
    return call_result(&reading.visit.call, Py_BuildValue(""));
}

struct extraction {
    struct visit visit;
    struct texts members;
    harc_extract_options options;
};

static harc_status extract_entries(struct visit *visit)
{
    const struct extraction *extraction = (struct extraction *)visit;
    const harc_selection selection = {sizeof selection, .patterns = extraction->members.items,
                                      .pattern_count = extraction->members.count,
                                      .flags = HARC_SELECT_NO_WILDCARDS};
    return harc_extract(visit->reader->reader, &selection, &extraction->options);
}

static PyObject *reader_extract(PyObject *self, PyObject *arguments)
{
    struct extraction extraction = {.visit.work = extract_entries,
                                    .options = HARC_INIT(harc_extract_options)};
    int replaces;
    if (PyArg_ParseTuple(arguments, "yO&p", &extraction.options.directory, texts_from_tuple,
                         &extraction.members, &replaces)) {
        extraction.options.flags = replaces ? HARC_EXTRACT_REPLACE : 0;
        run_visit(self, &extraction.visit, NEEDS_READER);
    }
    free(extraction.members.items);
    return call_result(&extraction.visit.call, Py_BuildValue(""));
}

PyObject *reader_make_type(void)
{
    static PyMethodDef methods[] = {{"open", reader_open, METH_VARARGS, NULL},
                                    {"list", reader_list, METH_O, NULL},
                                    {"stat", reader_stat, METH_VARARGS, NULL},
                                    {"read", reader_read, METH_VARARGS, NULL},
                                    {"copy", reader_copy, METH_VARARGS, NULL},
                                    {"extract", reader_extract, METH_VARARGS, NULL},
                                    {0}};
    static PyMemberDef members[] = {
        {"seeks", T_BOOL, offsetof(struct reader, seeks), READONLY, NULL},
        {"running_calls", T_INT, offsetof(struct reader, running_calls), READONLY, NULL},
        {0}};
    PyType_Slot slots[] = {{Py_tp_dealloc, __extension__(void *) reader_free},
                           {Py_tp_methods, methods},
                           {Py_tp_members, members},
                           {0}};
    PyType_Spec spec = {"harc._harc.Reader", sizeof(struct reader), 0, Py_TPFLAGS_DEFAULT, slots};
    return PyType_FromSpec(&spec);
}
