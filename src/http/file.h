/* Shows the ranges of a file as a struct remote. */
#ifndef HTTP_FILE_H
#define HTTP_FILE_H

#include "http/ranges.h"

struct http_file {
    struct remote remote;
    struct server server;
    struct ranges ranges;
};

/* The server's version must have a length. */
void http_file_offer_ranges(struct http_file *file);

void http_file_close(struct remote *remote);

/* As `read_ahead` in struct object_store. */
struct remote *http_file_open_over(struct job *job, struct remote *source);

#endif
