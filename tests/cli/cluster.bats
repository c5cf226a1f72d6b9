#!/usr/bin/env bats
# The lines of doc/cluster.md for GNU parallel and for Slurm, run as they are printed.

load helpers
load disk

setup() {
    fresh_folder
    sample_tree data
    seq 100000 | split -b 30000 - data/sub/part
    chmod 555 data/sub/deep
}

# block NUMBER: that block of bash on the page.
block() {
    awk -v wanted="$1" '/^```$/ { inside = 0 } inside && count == wanted
        /^```bash$/ { inside = 1; count++ }' "$HARC_SOURCE/doc/cluster.md"
}

@test "GNU parallel packs, merges and restores" {
    parallel --version 2>/dev/null | grep -q GNU || skip 'GNU parallel is not installed'
    block 1 >lines.sh
    HOME=$PWD expect 0 bash -e lines.sh
    identical_trees data restored/data
}

@test "two Slurm nodes pack, merge and restore" {
    needs_large
    needs_root
    PATH=$PATH:/usr/sbin needs slurmctld slurmd sbatch munged ip
    unshare --net --uts --pid --fork --mount-proc true || skip 'there are no namespaces here'
    block 2 >pack.sh
    block 3 >lines.sh
    mkdir bin
    cat >bin/harc <<END
#!/bin/sh
echo "\$SLURMD_NODENAME \$1" >>"$PWD/calls"
exec "$HARC_BUILD/harc" "\$@"
END
    chmod +x bin/harc
    PATH=$PWD/bin:$PATH expect 0 "$HARC_SOURCE/tests/cli/slurm_nodes" "$PWD/slurm" bash -e lines.sh
    identical_trees data restored/data
    same "$(sort calls | xargs)" 'node1 create node1 extract node1 merge node2 create node2 extract'
}
