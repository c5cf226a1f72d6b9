/* Writes one member of an archive to standard output, through harc_read_range() in small steps. */
#include <harc/harc.h>

#include <stdio.h>

enum { STEP = 64 << 10 };

static harc_status copy_member(harc_reader *reader, const char *member)
{
    static char data[STEP];
    size_t got = STEP;
    harc_status status = HARC_OK;
    for (uint64_t offset = 0; status == HARC_OK && got == STEP; offset += got) {
        status = harc_read_range(reader, member, offset, data, STEP, &got);
        if (fwrite(data, 1, got, stdout) != got)
            status = HARC_IO_ERROR;
    }
    return status == HARC_OK && fflush(stdout) != 0 ? HARC_IO_ERROR : status;
}

int main(int count, char **words)
{
    if (count != 3) {
        fputs("Usage: read_ranges ARCHIVE MEMBER\n", stderr);
        return 2;
    }
    harc_stream in = HARC_INIT(harc_stream);
    in.name = words[1];
    harc_reader *reader;
    harc_status status = harc_reader_open(&reader, &in, NULL, NULL);
    if (status == HARC_OK)
        status = copy_member(reader, words[2]);
    harc_reader_free(reader);
    if (status != HARC_OK)
        fprintf(stderr, "read_ranges: %s: %s\n", words[1], harc_status_text(status));
    return status != HARC_OK;
}
