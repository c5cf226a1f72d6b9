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
