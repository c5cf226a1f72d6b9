/* Makes the pages of a file on tmpfs by faulting them in. */
#include "formats/harc/frame/page_maker.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 /* From Linux 5.14. Earlier kernels refuse it. */
#endif

enum { LEAST_SIZE = 256 << 10 };

void page_maker_init(struct page_maker *maker, const struct output *output)
{
    struct statfs system;
    const bool suits = output->is_readable && !output->is_in_place && output->job->threads > 1 &&
                       fstatfs(output->fd, &system) == 0 && system.f_type == TMPFS_MAGIC;
    maker->fd = suits ? output->fd : -1;
    maker->threads = output->job->threads;
    atomic_init(&maker->announced, 0);
}

static void make_pages(int fd, uint64_t start, uint64_t end)
{
    /* Unlike ftruncate(), this cannot cut off what has been written meanwhile. */
    if (fallocate(fd, 0, (off_t)end - 1, 1) != 0)
        return;
    start -= start % (uint64_t)sysconf(_SC_PAGESIZE);
    const size_t size = (size_t)(end - start);
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)start);
    if (pages == MAP_FAILED)
        return;
    (void)madvise(pages, size, MADV_POPULATE_WRITE);
    (void)munmap(pages, size);
}

void page_maker_expect(struct page_maker *maker, size_t size, size_t content_size)
{
    const uint64_t start = atomic_fetch_add(&maker->announced, size);
    /* The more a batch shrinks, the more workers one writer keeps up with. */
    if (maker->fd >= 0 && size >= LEAST_SIZE && (uint64_t)size * maker->threads >= content_size)
        make_pages(maker->fd, start, start + size);
}

void page_maker_skip(struct page_maker *maker, uint64_t size)
{
    maker->announced += size;
}
