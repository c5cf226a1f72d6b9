#!/usr/bin/env bats
# Many entries and large files, in bounded memory.

load helpers
load disk

# make_files FOLDERS FILES: `in` gets that many folders of that many small files.
make_files() {
    python3 - "$@" <<'END'
import os, sys
for folder in range(int(sys.argv[1])):
    os.makedirs(f"in/{folder}")
    for file in range(int(sys.argv[2])):
        fd = os.open(f"in/{folder}/file-number-{file}.txt", os.O_WRONLY | os.O_CREAT, 0o644)
        os.write(fd, b"%d %d\n" % (folder, file))
        os.close(fd)
END
}

# within_memory COMMAND...: it succeeds, and never holds more than 256 MiB.
within_memory() {
    python3 - "$@" <<'END'
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
sys.exit(f"{sys.argv[1:]} held {peak} MiB" if peak > 256 else 0)
END
}

round_trip_within_memory() {
    within_memory harc create -j 2 -C in a.harc .
    within_memory harc list -j 2 a.harc
    within_memory harc extract -j 2 -C out a.harc
    within_memory harc test -j 2 --compare out a.harc
    diff -r in out
}

setup() {
    fresh_folder
    needs python3
}

@test "70,000 entries" {
    make_files 7 10000
    expect 0 harc create -C in a.harc .
    same "$(harc list a.harc | wc -l)" 70008
    expect 0 harc extract -C out a.harc
    expect 0 harc test --compare out a.harc
    same "$(<out/6/file-number-9999.txt)" '6 9999'
}

@test "a million files in a thousand folders" {
    needs_large
    make_files 1000 1000
    round_trip_within_memory
}

@test "a million files in one folder" {
    needs_large
    make_files 1 1000000
    round_trip_within_memory
}

@test "a file of 8 GiB" {
    needs_large
    mkdir in
    seq 1000000000 1999999999 | head -c 8G >in/file
    round_trip_within_memory
}

@test "hard links in any order cost no further reads of the archive" {
    python3 - <<'END'
import random, tarfile
order = random.Random(1).sample(range(50000), 50000)
with open("links.tar", "wb") as tar:
    for number in range(50000):
        tar.write(tarfile.TarInfo(f"store/{number:05}").tobuf(tarfile.USTAR_FORMAT))
    for place, number in enumerate(order[:2000]):
        link = tarfile.TarInfo(f"tree/{place:05}")
        link.type, link.linkname = tarfile.LNKTYPE, f"store/{number:05}"
        tar.write(link.tobuf(tarfile.USTAR_FORMAT))
    tar.write(bytes(1024))
END
    harc convert links.tar a.harc
    echo new >note
    local limit=(FAULT_CALLS=pread FAULT_AT=800 FAULT_ERRNO=5 FAULT_LASTS=1)
    expect 0 disturbed "${limit[@]}" harc add a.harc note
    expect 0 disturbed "${limit[@]}" harc diff a.harc 1 2
    prints_exactly "added     note"
    expect 0 disturbed "${limit[@]}" harc prune --exclude store a.harc
    same "$(harc list --json a.harc | grep -c '"type":"file"')" 2001
}
