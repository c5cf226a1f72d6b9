/* The module harc._harc: the type Reader, and the function that writes an archive. */
#include "python/extension/reader.h"

struct writing {
    struct call call;
    harc_stream stream;
    harc_write_options options;
    harc_walk_options walk;
    struct texts paths;
    struct texts excludes;
    struct texts recipients;
    struct texts identities;
    const char *passphrase;
    uint64_t snapshot;
};

static harc_status write_archive(struct call *call)
{
    struct writing *writing = (struct writing *)call;
    const harc_read_options existing = {
        sizeof existing, .passphrase = passphrase_give, .passphrase_context = &writing->passphrase,
        .identities = writing->identities.items, .identity_count = writing->identities.count};
    harc_write_options options = writing->options;
    options.recipients = writing->recipients.items;
    options.recipient_count = writing->recipients.count;
    options.passphrase = writing->passphrase ? passphrase_give : NULL;
    options.passphrase_context = &writing->passphrase;
    options.read_options = options.flags & HARC_WRITE_APPEND ? &existing : NULL;
    writing->walk.excludes = writing->excludes.items;
    writing->walk.exclude_count = writing->excludes.count;

    harc_writer *writer;
    harc_status status = harc_writer_open(&writer, &writing->stream, &options, &call->monitor);
    if (status <= HARC_PARTIAL)
        status = harc_add_paths(writer, writing->paths.items, writing->paths.count, &writing->walk);
    if (status <= HARC_PARTIAL)
        status = call->is_cancelled ? HARC_CANCELLED : harc_writer_finish(writer);
    const harc_snapshot *snapshot = status <= HARC_PARTIAL ? harc_writer_snapshot(writer) : NULL;
    writing->snapshot = snapshot ? snapshot->number : 0;
    harc_writer_free(writer);
    return status;
}

static PyObject *module_write(PyObject *module, PyObject *arguments)
{
    (void)module;
    struct writing writing = {.call.task = write_archive,
                              .stream = HARC_INIT(harc_stream),
                              .options = HARC_INIT(harc_write_options),
                              .walk = HARC_INIT(harc_walk_options)};
    int kind;
    unsigned long long flags;
    Py_ssize_t threads;
    if (PyArg_ParseTuple(arguments, "yiO&O&O&KznO&O&O&", &writing.stream.name, &kind,
                         texts_from_tuple, &writing.paths, text_or_null, &writing.walk.directory,
                         texts_from_tuple, &writing.excludes, &flags, &writing.options.codec,
                         &threads, text_or_null, &writing.passphrase, texts_from_tuple,
                         &writing.identities, texts_from_tuple, &writing.recipients)) {
        writing.stream.kind = (harc_stream_kind)kind;
        writing.options.flags = flags;
        writing.options.threads = (size_t)threads;
        call_run(&writing.call);
    }
    free(writing.paths.items);
    free(writing.excludes.items);
    free(writing.identities.items);
    free(writing.recipients.items);
    return call_result(&writing.call, PyLong_FromUnsignedLongLong(writing.snapshot));
}

static PyObject *module_status_text(PyObject *module, PyObject *arguments)
{
    (void)module;
    int status;
    if (!PyArg_ParseTuple(arguments, "i", &status))
        return NULL;
    return PyUnicode_FromString(harc_status_text((harc_status)status));
}

#define CONSTANT(name)                                                                             \
    {                                                                                              \
#name, HARC_##name                                                                         \
    }

static bool add_constants(PyObject *module)
{
    static const struct {
        const char *name;
        long value;
    } constants[] = {CONSTANT(STREAM_PATH),        CONSTANT(STREAM_URL),
                     CONSTANT(WRITE_REPLACE),      CONSTANT(WRITE_APPEND),
                     CONSTANT(WRITE_DEDUP),        CONSTANT(WRITE_ACCEPT_LOSS),
                     CONSTANT(WRITE_RANDOM_ACCESS)};
    for (size_t at = 0; at < sizeof constants / sizeof *constants; at++)
        if (PyModule_AddIntConstant(module, constants[at].name, constants[at].value) != 0)
            return false;
    return PyModule_AddStringConstant(module, "VERSION", harc_version()) == 0;
}

PyMODINIT_FUNC PyInit__harc(void);

PyMODINIT_FUNC PyInit__harc(void)
{
    static PyMethodDef functions[] = {{"write", module_write, METH_VARARGS, NULL},
                                      {"status_text", module_status_text, METH_VARARGS, NULL},
                                      {0}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "harc._harc", .m_size = -1,
                                     .m_methods = functions};
    PyObject *module = PyModule_Create(&definition);
    PyObject *type = module ? reader_make_type() : NULL;
    if (type && add_constants(module) && PyModule_AddObject(module, "Reader", type) == 0)
        return module;
    Py_XDECREF(type);
    Py_XDECREF(module);
    return NULL;
}
