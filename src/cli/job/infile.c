/* The files named on the command line, where "-" is standard input or output. */
#include "cli/job/infile.h"

#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/text.h"
#include "text/url.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

bool is_dash(const char *name)
{
    return strcmp(name, "-") == 0;
}

const char *infile_name(const char *name)
{
    return is_dash(name) ? "standard input" : name;
}

bool look_up_file(const char *name, int dash, struct stat *found)
{
    return (is_dash(name) ? fstat(dash, found) : stat(name, found)) == 0;
}

bool infile_is_pipe(const char *name)
{
    struct stat found;
    return look_up_file(name, STDIN_FILENO, &found) && !S_ISREG(found.st_mode) &&
           !S_ISDIR(found.st_mode) && !S_ISBLK(found.st_mode);
}

harc_stream output_stream(const char *name)
{
    harc_stream out = HARC_INIT(harc_stream);
    out.kind = is_dash(name) ? HARC_STREAM_FD : HARC_STREAM_PATH;
    out.fd = STDOUT_FILENO;
    out.name = is_dash(name) ? "standard output" : name;
    return out;
}

bool check_name_is_local(const char *name, const char *remedy)
{
    if (!name_looks_remote(name))
        return true;
    say(name, "looks like a name on another machine, which harc cannot reach");
    say_more("Use a mounted folder, or '-' and ssh. For a local name, %s.", remedy);
    return false;
}

bool claim_standard_input(void)
{
    static bool claimed;
    if (claimed) {
        say(NULL, "'-' is given twice, but standard input can be read only once");
        return false;
    }
    claimed = true;
    return true;
}

bool infile_use_standard_input(harc_stream *in)
{
    if (isatty(STDIN_FILENO)) {
        say(NULL, "standard input is a terminal: name an archive, or pipe one in");
        return false;
    }
    in->kind = HARC_STREAM_FD;
    in->fd = STDIN_FILENO;
    return claim_standard_input();
}

int infile_open(const char *name)
{
    if (is_dash(name) && !claim_standard_input())
        return -1;
    const int fd = is_dash(name) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                 : open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        say_errno(errno, infile_name(name), "open");
    return fd;
}

bool infile_read(const char *name, struct buffer *bytes)
{
    const int fd = infile_open(name);
    if (fd < 0)
        return false;
    const bool read = fd_read_rest(fd, bytes, SIZE_MAX / 2);
    if (!read)
        say_errno(errno, infile_name(name), "read");
    fd_drop(fd);
    return read;
}

bool infile_decode(const char *name, const struct buffer *bytes, const char *charset,
                   struct buffer *text)
{
    char why[TEXT_WHY_SIZE];
    if (text_decode(bytes_of(bytes), charset, text, why))
        return true;
    say(infile_name(name), "%s", why);
    return false;
}
