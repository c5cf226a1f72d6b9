/* Decides where a redirect leads, and whether it may be followed. */
#include "http/redirect.h"

#include "text/url.h"

#include <curl/curl.h>
#include <string.h>
#include <strings.h>

static bool is_secure(const char *url)
{
    return strncasecmp(url, "https:", strlen("https:")) == 0;
}

/* NULL if the URL lacks it. The caller frees it with curl_free(). */
static char *part_of(CURLU *url, CURLUPart part)
{
    char *text = NULL;
    return curl_url_get(url, part, &text, CURLU_DEFAULT_PORT) == CURLUE_OK ? text : NULL;
}

static bool agree_in(CURLU *a, CURLU *b, CURLUPart part)
{
    char *first = part_of(a, part);
    char *second = part_of(b, part);
    const bool agree = first && second && strcasecmp(first, second) == 0;
    curl_free(first);
    curl_free(second);
    return agree;
}

static bool copy_part(CURLU *from, CURLU *to, CURLUPart part)
{
    char *text = part_of(from, part);
    const bool copied = !text || curl_url_set(to, part, text, 0) == CURLUE_OK;
    curl_free(text);
    return copied;
}

static bool pass_password_on(CURLU *from, CURLU *to)
{
    char *user = part_of(to, CURLUPART_USER);
    const bool has_its_own = user != NULL;
    curl_free(user);
    if (has_its_own || !agree_in(from, to, CURLUPART_SCHEME) ||
        !agree_in(from, to, CURLUPART_HOST) || !agree_in(from, to, CURLUPART_PORT))
        return true;
    return copy_part(from, to, CURLUPART_USER) && copy_part(from, to, CURLUPART_PASSWORD);
}

/* Parsing is what resolves the dot segments. */
static bool resolve(struct buffer *url, const char *location, CURLU *from, CURLU *to)
{
    char *text = NULL;
    if (curl_url_set(from, CURLUPART_URL, buffer_text(url), 0) != CURLUE_OK ||
        curl_url_set(to, CURLUPART_URL, location, 0) != CURLUE_OK)
        return false;
    if (!pass_password_on(from, to) || curl_url_get(to, CURLUPART_URL, &text, 0) != CURLUE_OK)
        return false;
    buffer_set_text(url, text, strlen(text));
    curl_free(text);
    return true;
}

const char *redirect_follow(struct buffer *url, const char *location)
{
    if (!url_is_http(location))
        return "it redirects to something other than HTTP or HTTPS";
    if (is_secure(buffer_text(url)) && !is_secure(location))
        return "it redirects from HTTPS to plain HTTP, which anyone on the way could read or "
               "change";
    CURLU *from = curl_url();
    CURLU *to = curl_url();
    const bool is_resolved = from && to && resolve(url, location, from, to);
    if (!from || !to)
        url->failed = true;
    curl_url_cleanup(from);
    curl_url_cleanup(to);
    return is_resolved ? NULL : "it redirects to a malformed URL";
}
