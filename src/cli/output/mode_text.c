/* An entry's type and mode as `ls -l` shows them. */
#include "cli/output/mode_text.h"

struct short_text mode_text(const harc_entry *entry)
{
    static const char letters[] = {
        [HARC_FILE] = '-',        [HARC_DIRECTORY] = 'd', [HARC_SYMLINK] = 'l',
        [HARC_HARDLINK] = 'h',    [HARC_FIFO] = 'p',      [HARC_CHAR_DEVICE] = 'c',
        [HARC_BLOCK_DEVICE] = 'b'};
    struct short_text mode = {"?rwxrwxrwx"};
    mode.text[0] = letters[entry->type];
    for (unsigned bit = 0; bit < 9; bit++)
        if (!(entry->mode & 0400U >> bit))
            mode.text[1 + bit] = '-';
    for (unsigned who = 0; who < 3; who++) {
        char *execute = &mode.text[3 + 3 * who];
        if (entry->mode & 04000U >> who)
            *execute = (*execute == 'x' ? "sst" : "SST")[who];
    }
    return mode;
}
