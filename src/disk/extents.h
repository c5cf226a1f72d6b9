/* Where a file has data and where holes, found without reading either. */
#ifndef DISK_EXTENTS_H
#define DISK_EXTENTS_H

#include <stdbool.h>
#include <stdint.h>

/* Where the data at `offset` ends, and where the next data begins. Neither answer passes `size`,
 * and a system that cannot tell has only data. */
uint64_t extent_next_hole(int fd, uint64_t offset, uint64_t size);
uint64_t extent_next_data(int fd, uint64_t offset, uint64_t size);

#endif
