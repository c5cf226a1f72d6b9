/* Lets the workers make the pages of an output on tmpfs before the serial step writes to them.
 *
 * Three quarters of such a write go to making pages, and Linux lets only one thread write to a file
 * at a time. Page faults take no such lock, but they double the work. */
#ifndef HARC_PAGE_MAKER_H
#define HARC_PAGE_MAKER_H

#include "io/output.h"

struct page_maker {
    int fd; /* -1 if the output has no use for it. */
    size_t threads;
    _Atomic uint64_t announced; /* Never more than the output will hold. */
};

void page_maker_init(struct page_maker *maker, const struct output *output);

/* Any thread may announce `size` bytes, coded from `content_size`, that are sure to be written. It
 * may lengthen the file by as much. A failure is left for the write to meet. */
void page_maker_expect(struct page_maker *maker, size_t size, size_t content_size);

/* Tells of bytes that were written unannounced. */
void page_maker_skip(struct page_maker *maker, uint64_t size);

#endif
