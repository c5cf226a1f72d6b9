/* Runs a call of the library without the GIL, and brings its messages back to Python. */
#ifndef PYTHON_CALL_H
#define PYTHON_CALL_H

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x03090000
#include <Python.h>

#include <harc/harc.h>
#include <stdatomic.h>
#include <stdbool.h>

/* Bytes that are gathered without the GIL. Zeroed, it is empty. */
struct notebook {
    FILE *stream;
    char *data;
    size_t size;
    bool failed;
};

void notebook_add(struct notebook *notebook, const void *data, size_t size);

/* With its NUL. NULL counts as "". */
void notebook_add_text(struct notebook *notebook, const char *text);

/* Gives the bytes, and empties the notebook. */
PyObject *notebook_take(struct notebook *notebook);

/* The first member of a struct that holds a task's arguments and results. */
struct call {
    harc_status (*task)(struct call *call);
    harc_monitor monitor;
    harc_status status;
    atomic_bool is_cancelled;
    size_t message_count;
    struct notebook messages;
};

/* For a task that ends within milliseconds. */
void call_run_briefly(struct call *call);

/* Runs the task on a thread of its own, while this one runs Python's signal handlers. If one of
 * them raises an exception, that cancels the task. The task has ended on return. */
void call_run(struct call *call);

/* The time until which to wait before looking for a signal or at `is_cancelled` again. */
struct timespec call_next_check(void);

/* Gives (status, messages, value), or NULL if an exception is set. It takes over `value`. */
PyObject *call_result(struct call *call, PyObject *value);

/* The items of a tuple of bytes. They last as long as the tuple. Free `items` with free(). */
struct texts {
    const char **items;
    size_t count;
};

/* A converter for "O&". */
int texts_from_tuple(PyObject *tuple, void *result);

/* Another: it gives the `const char *` of bytes, and NULL for None. */
int text_or_null(PyObject *object, void *text);

/* The library's callback, for a context that points to the text. */
const char *passphrase_give(void *context);

#endif
