/* Names the folder for --one-top-level. */
#include "cli/job/top_folder.h"

#include "cli/job/infile.h"
#include "cli/output/message.h"
#include "text/url.h"

#include <string.h>
#include <strings.h>

/* Where the last ending of the `length` bytes begins, with its dot, or 0. */
static size_t ending_start(const char *name, size_t length)
{
    const char *dot = memrchr(name, '.', length);
    return dot ? (size_t)(dot - name) : 0;
}

/* The number of a split archive's part comes off too, and the ".tar" before a compressor's. */
static size_t stem_length(const char *name, size_t length)
{
    size_t stem = ending_start(name, length);
    if (stem > 0 && stem + 1 + strspn(name + stem + 1, "0123456789") == length &&
        length - stem > strlen(".01"))
        stem = ending_start(name, stem);
    const size_t inner = ending_start(name, stem);
    if (stem - inner == strlen(".tar") && strncasecmp(name + inner, ".tar", stem - inner) == 0)
        stem = inner;
    return strspn(name, ".") >= stem ? 0 : stem;
}

bool top_folder_choose(struct buffer *folder, const char *given, const char *archive)
{
    if (given && *given)
        return buffer_set_text(folder, given, strlen(given)) || say_no_memory();
    size_t end = url_is_http(archive) ? strcspn(archive, "?#") : strlen(archive);
    while (end > 0 && archive[end - 1] == '/')
        end--;
    const char *slash = memrchr(archive, '/', end);
    const char *name = slash ? slash + 1 : archive;
    const size_t length = stem_length(name, (size_t)(archive + end - name));
    if (length == 0) {
        say(infile_name(archive), "--one-top-level needs a name with an ending to call the folder "
                                  "after: give -C instead");
        return false;
    }
    return buffer_set_text(folder, name, length) || say_no_memory();
}
