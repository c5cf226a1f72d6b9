/* Opens an input on a URL, through the module that holds libcurl. */
#include "api/read/url.h"

#include "api/modules.h"
#include "text/url.h"

#include <string.h>

enum { SIGNATURE_PROBE = 64 };

static struct remote *open_remote(struct job *job, const char *url)
{
    struct buffer name = {0};
    const struct http_module *module = NULL;
    if (!url_append_public(&name, url))
        job_no_memory(job);
    else if (!url_is_http(url))
        job_report_failure(job, HARC_INVALID, buffer_text(&name), "is no http:// or https:// URL");
    else
        module = load_http_module(job, buffer_text(&name));
    buffer_free(&name);
    return module ? module->open(job, url) : NULL;
}

/* A container's parity and index and a zip's directory come after the content that they serve. */
static bool needs_random_access(const struct buffer *head)
{
    return harc_has_signature(head->data, head->size) ||
           (head->size >= 4 && memcmp(head->data, "PK\3\4", 4) == 0);
}

bool input_open_url(struct input *input, struct job *job, const char *url)
{
    if (!url)
        return job_fail(job, HARC_INVALID, NULL, "the stream has nothing to read from");
    struct remote *remote = open_remote(job, url);
    if (!remote)
        return false;
    input_open_remote(input, remote);
    if (input->seekable)
        return true;
    if (!input_peek(input, job, SIGNATURE_PROBE))
        return false;
    if (!needs_random_access(&input->head))
        return true;
    job_note(job, input->name, "the server gives no ranges, so the whole file is fetched");
    return input_spool(input, job, "", 0);
}
