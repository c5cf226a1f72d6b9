/* Files on HTTP, HTTPS and S3 servers. This is a module that is loaded when a URL is met: libcurl
 * and the libraries behind it take longer to load than a small job takes to run. */
#ifndef HTTP_HTTP_H
#define HTTP_HTTP_H

#include "io/object_store.h"

struct http_module {
    /* The module belongs to one release of the library, and this must equal its version. */
    const char *version;

    /* Makes the first request. NULL if the job failed. */
    struct remote *(*open)(struct job *job, const char *url);

    /* As s3_store_open(). */
    struct object_store *(*open_store)(struct job *job, const char *address);
};

/* Gives a struct http_module. */
HARC_API const void *harc_http_entry(void);

#endif
