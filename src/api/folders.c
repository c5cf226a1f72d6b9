/* Gives a folder the store that its name stands for. */
#include "api/folders.h"

#include "api/modules.h"
#include "disk/dir_handle.h"
#include "disk/folder_store.h"
#include "text/url.h"

#include <string.h>

bool names_folder(const harc_stream *stream)
{
    const char *name = stream->name;
    if (!name || !*name || (stream->kind != HARC_STREAM_PATH && stream->kind != HARC_STREAM_URL))
        return false;
    const bool ends_in_slash = name[strlen(name) - 1] == '/';
    if (stream->kind == HARC_STREAM_URL)
        return url_is_s3(name) && (ends_in_slash || !strchr(name + strlen("s3://"), '/'));
    struct stat status;
    return ends_in_slash || (stat(name, &status) == 0 && S_ISDIR(status.st_mode));
}

bool refuse_url(struct job *job, const harc_stream *stream)
{
    return stream->kind != HARC_STREAM_URL ||
           job_fail(job, HARC_INVALID, NULL,
                    "of all URLs only a folder in S3 can be written, whose address ends in '/'");
}

static struct object_store *open_bucket(struct job *job, const char *name)
{
    struct buffer address = {0};
    struct object_store *store = NULL;
    buffer_set_text(&address, name, strlen(name));
    if (!buffer_append_text(&address, "/", name[strlen(name) - 1] == '/' ? 0 : 1))
        job_no_memory(job);
    const struct http_module *module = job_failed(job) ? NULL : load_http_module(job, "s3://");
    if (module)
        store = module->open_store(job, buffer_text(&address));
    buffer_free(&address);
    return store;
}

bool input_open_folder(struct input *input, struct job *job, const harc_stream *stream,
                       enum folder_opening opening)
{
    const char *name = stream->name;
    const enum folder_making making =
        opening == TO_MAKE_OR_CHANGE_FOLDER ? FOLDER_MAY_BE_MADE : FOLDER_MUST_EXIST;
    struct object_store *store = stream->kind == HARC_STREAM_URL
                                     ? open_bucket(job, name)
                                     : folder_store_open(job, name, making);
    return store && container_open_folder(input, job, store, opening != TO_READ_FOLDER);
}

bool is_same_folder(const struct input *a, const struct input *b)
{
    struct stat first;
    struct stat second;
    if (!a->folder || !b->folder)
        return false;
    return strcmp(a->name, b->name) == 0 ||
           (stat(a->name, &first) == 0 && stat(b->name, &second) == 0 &&
            identity_equal(identity_of(&first), identity_of(&second)));
}
