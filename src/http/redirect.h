/* Decides where a redirect leads, and whether it may be followed. */
#ifndef HTTP_REDIRECT_H
#define HTTP_REDIRECT_H

#include "base/buffer.h"

/* Makes `url` the absolute `location`, without dot segments, and with the user and the password
 * that `url` had if the server is the same. Returns NULL, or why that is refused. If memory runs
 * out, `url` has failed. */
const char *redirect_follow(struct buffer *url, const char *location);

#endif
