/* URLs as text: telling one from a path, and showing one without its secrets. */
#ifndef TEXT_URL_H
#define TEXT_URL_H

#include "base/buffer.h"

/* Whether it starts with "http://" or "https://", in either case. */
bool url_is_http(const char *text);

/* Whether it starts with "s3://". */
bool url_is_s3(const char *text);

/* Whether it is either kind. */
bool url_is_known(const char *text);

/* Appends `text`. If it holds a URL of any scheme, the user, the password, and all from the query
 * or fragment on are left out. An s3:// key has neither of those two. False if memory runs out. */
bool url_append_public(struct buffer *buffer, const char *text);

/* Whether tar, scp or rclone would take a name for one on another machine: "user@host:file",
 * "host:file" or "scheme://...". One with a '/' before the colon, or a time of day, is not. */
bool name_looks_remote(const char *name);

#endif
