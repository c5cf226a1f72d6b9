/* The headers of an HTTP reply, as far as they say which bytes of which file follow. */
#ifndef HTTP_REPLY_H
#define HTTP_REPLY_H

#include "base/job.h"

#define UNKNOWN_LENGTH UINT64_MAX

enum {
    HTTP_OK = 200,
    HTTP_PARTIAL_CONTENT = 206,
    HTTP_BAD_REQUEST = 400,
    HTTP_NOT_FOUND = 404,
    HTTP_PROXY_AUTHENTICATION_REQUIRED = 407,
    HTTP_REQUEST_TIMEOUT = 408,
    HTTP_CONFLICT = 409,
    HTTP_GONE = 410,
    HTTP_PRECONDITION_FAILED = 412,
    HTTP_RANGE_NOT_SATISFIABLE = 416,
    HTTP_TOO_MANY_REQUESTS = 429,
    HTTP_SERVER_ERROR = 500,
    HTTP_NOT_IMPLEMENTED = 501
};

/* What tells one version of a file from the next. A header that is absent has the hash 0. */
struct version {
    uint64_t length;
    uint64_t etag_hash;
    bool etag_is_weak; /* It may stay the same while the bytes change. */
    uint64_t modified_hash;
    uint64_t place_hash; /* Of the URL that answered, without its query. */
};

struct reply {
    unsigned status;
    bool has_all_headers; /* The empty line that ends them has come. */
    bool is_encoded;      /* It has a Content-Encoding. */
    struct version version;
    bool has_range; /* There is a well-formed Content-Range, which gives the next two. */
    uint64_t start;
    uint64_t end;
    uint64_t content_length;
    char etag[128]; /* Without the mark of a weak one. Empty if it is longer, or is not text. */
};

/* Takes one line of the headers, which need not end in NUL. A status line starts a new reply. */
void reply_add_line(struct reply *reply, const char *line, size_t length);

/* Follows the last line. For a whole file, it derives the range from the Content-Length. */
void reply_complete(struct reply *reply);

bool reply_is_redirect(const struct reply *reply);

bool version_differs(const struct version *a, const struct version *b);

/* "Not Found", or "" for a rare status. A server's own words are never shown. */
const char *http_status_text(unsigned status);

#endif
