/* Calls without the GIL, their messages, and the conversion of their arguments. */
#include "python/extension/call.h"

#include <pthread.h>
#include <semaphore.h>
#include <string.h>

enum { MOST_MESSAGES = 1000, CHECK_NANOSECONDS = 50000000, NANOSECONDS = 1000000000 };

void notebook_add(struct notebook *notebook, const void *data, size_t size)
{
    if (!notebook->stream)
        notebook->stream = open_memstream(&notebook->data, &notebook->size);
    if (!notebook->stream || fwrite_unlocked(data, 1, size, notebook->stream) != size)
        notebook->failed = true;
}

void notebook_add_text(struct notebook *notebook, const char *text)
{
    notebook_add(notebook, text ? text : "", text ? strlen(text) + 1 : 1);
}

PyObject *notebook_take(struct notebook *notebook)
{
    if (notebook->stream && fclose(notebook->stream) != 0)
        notebook->failed = true;
    PyObject *bytes = notebook->failed
                          ? PyErr_NoMemory()
                          : PyBytes_FromStringAndSize(notebook->data, (Py_ssize_t)notebook->size);
    free(notebook->data);
    *notebook = (struct notebook){0};
    return bytes;
}

/* Each is three texts: the level, the path and the message. */
static void keep_message(void *context, const harc_message *message)
{
    struct call *call = context;
    /* That harc.add() has made the archive is no cause for a warning. */
    if (message->level == HARC_NOTE &&
        (message->status == HARC_OK || message->status == HARC_NOT_FOUND))
        return;
    call->message_count++;
    if (call->message_count > MOST_MESSAGES && message->level != HARC_FAILURE)
        return;
    char number[16];
    snprintf(number, sizeof number, "%d", (int)message->level);
    notebook_add_text(&call->messages, number);
    notebook_add_text(&call->messages, message->path);
    notebook_add_text(&call->messages, message->text);
}

static int is_cancelled(void *context, const harc_progress *progress)
{
    (void)progress;
    const struct call *call = context;
    return call->is_cancelled;
}

static void run_task(struct call *call)
{
    call->monitor = (harc_monitor){sizeof call->monitor, .context = call, .message = keep_message,
                                   .progress = is_cancelled};
    call->status = call->task(call);
}

void call_run_briefly(struct call *call)
{
    PyThreadState *state = PyEval_SaveThread();
    run_task(call);
    PyEval_RestoreThread(state);
}

struct helper {
    struct call *call;
    sem_t done;
};

static void *help(void *context)
{
    struct helper *helper = context;
    run_task(helper->call);
    sem_post(&helper->done);
    return NULL;
}

struct timespec call_next_check(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_nsec += CHECK_NANOSECONDS;
    time.tv_sec += time.tv_nsec / NANOSECONDS;
    time.tv_nsec %= NANOSECONDS;
    return time;
}

/* A signal ends the wait early, unless another thread takes it. */
static bool await_briefly(struct helper *helper)
{
    const struct timespec until = call_next_check();
    return sem_timedwait(&helper->done, &until) == 0;
}

void call_run(struct call *call)
{
    struct helper helper = {.call = call};
    sem_init(&helper.done, 0, 0);
    pthread_t thread;
    if (pthread_create(&thread, NULL, help, &helper) != 0) {
        sem_destroy(&helper.done);
        call_run_briefly(call);
        return;
    }
    PyThreadState *state = PyEval_SaveThread();
    while (!call->is_cancelled && !await_briefly(&helper)) {
        PyEval_RestoreThread(state);
        call->is_cancelled = PyErr_CheckSignals() != 0;
        state = PyEval_SaveThread();
    }
    pthread_join(thread, NULL);
    PyEval_RestoreThread(state);
    sem_destroy(&helper.done);
}

PyObject *call_result(struct call *call, PyObject *value)
{
    PyObject *messages = notebook_take(&call->messages);
    PyObject *status = PyLong_FromLong(call->status);
    PyObject *result = PyErr_Occurred() ? NULL : PyTuple_Pack(3, status, messages, value);
    Py_XDECREF(status);
    Py_XDECREF(messages);
    Py_XDECREF(value);
    return result;
}

int text_or_null(PyObject *object, void *text)
{
    char *bytes = NULL;
    /* Without a place for the length, this refuses a NUL among the bytes. */
    if (object != Py_None && PyBytes_AsStringAndSize(object, &bytes, NULL) != 0)
        return 0;
    *(const char **)text = bytes;
    return 1;
}

int texts_from_tuple(PyObject *tuple, void *result)
{
    struct texts *texts = result;
    const Py_ssize_t count = PyTuple_Size(tuple);
    if (count < 0)
        return 0;
    texts->count = (size_t)count;
    texts->items = calloc(texts->count + 1, sizeof *texts->items);
    if (!texts->items) {
        PyErr_NoMemory();
        return 0;
    }
    for (Py_ssize_t at = 0; at < count; at++)
        if (!text_or_null(PyTuple_GetItem(tuple, at), &texts->items[at]))
            return 0;
    return 1;
}

const char *passphrase_give(void *context)
{
    const char *const *text = context;
    return *text;
}
