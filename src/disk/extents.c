/* Where a file has data and where holes. */
#include "disk/extents.h"

#include <errno.h>
#include <unistd.h>

static uint64_t seek(int fd, uint64_t offset, uint64_t size, int whence)
{
    const off_t found = lseek(fd, (off_t)offset, whence);
    if (found < 0)
        return whence == SEEK_HOLE || errno == ENXIO ? size : offset;
    if ((uint64_t)found < offset)
        return offset;
    return (uint64_t)found < size ? (uint64_t)found : size;
}

uint64_t extent_next_hole(int fd, uint64_t offset, uint64_t size)
{
    return seek(fd, offset, size, SEEK_HOLE);
}

uint64_t extent_next_data(int fd, uint64_t offset, uint64_t size)
{
    return seek(fd, offset, size, SEEK_DATA);
}
