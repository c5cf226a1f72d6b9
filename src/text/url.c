/* URLs as text. */
#include "text/url.h"

#include <string.h>
#include <strings.h>

bool url_is_http(const char *text)
{
    return strncasecmp(text, "http://", 7) == 0 || strncasecmp(text, "https://", 8) == 0;
}

bool url_is_s3(const char *text)
{
    return strncasecmp(text, "s3://", 5) == 0;
}

bool url_is_known(const char *text)
{
    return url_is_http(text) || url_is_s3(text);
}

/* Whether the `length` bytes at `host` are a name or an address, and perhaps a port. */
static bool is_host(const char *host, size_t length)
{
    const char *bracket = host[0] == '[' ? memchr(host, ']', length) : NULL;
    const char *from = bracket ? bracket : host;
    const char *colon = memchr(from, ':', length - (size_t)(from - host));
    if (!colon)
        return true;
    const size_t digits = strspn(colon + 1, "0123456789");
    return digits > 0 && colon + 1 + digits == host + length;
}

bool url_append_public(struct buffer *buffer, const char *text)
{
    const char *separator = strstr(text, "://");
    if (!separator)
        return buffer_append_text(buffer, text, strlen(text));
    const char *authority = separator + 3;
    const char *path = authority + strcspn(authority, "/?#");
    const char *at_sign = memrchr(authority, '@', (size_t)(path - authority));
    const char *host = at_sign ? at_sign + 1 : authority;
    buffer_append_text(buffer, text, (size_t)(authority - text));
    /* A password with an unescaped '/', '?' or '#' passes for a port. Its end cannot be told. */
    if (!is_host(host, (size_t)(path - host)) && strchr(path, '@'))
        return buffer_append_text(buffer, "...", 3);
    return buffer_append_text(buffer, host, url_is_s3(text) ? strlen(host) : strcspn(host, "?#"));
}

static bool is_colon_of_time(const char *name, const char *colon)
{
    static const char digits[] = "0123456789";
    return colon > name && strchr(digits, colon[-1]) && strspn(colon + 1, digits) == 2;
}

bool name_looks_remote(const char *name)
{
    const char *colon = name + strcspn(name, ":/ ");
    return *colon == ':' && colon > name && colon[1] != ' ' && !is_colon_of_time(name, colon);
}
