//! The limits, read from copies of the files that Linux shows.

use std::fs;

use tempfile::TempDir;

use super::limits::{in_control_groups, under_resource_limits};

fn system(files: &[(&str, &str)]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    root
}

const UNIFIED: (&str, &str) =
    ("proc/self/mountinfo", "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n");

#[test]
fn the_tightest_of_nested_groups_counts_and_its_cached_files_do_not() {
    let root = system(&[
        UNIFIED,
        // The innermost group has no memory controller.
        ("proc/self/cgroup", "0::/slurm/job/step/task\n"),
        ("cg/slurm/memory.max", "9000\n"),
        ("cg/slurm/job/memory.max", "4000\n"),
        ("cg/slurm/job/memory.current", "3900\n"),
        ("cg/slurm/job/memory.stat", "anon 900\ninactive_file 2000\nactive_file 1000\n"),
        ("cg/slurm/job/step/memory.max", "max\n"),
        ("cg/slurm/other/memory.max", "10\n"),
    ]);
    assert_eq!(in_control_groups(root.path()), Some(3100));
}

#[test]
fn the_first_version_in_a_container_that_sees_part_of_the_hierarchy() {
    let mounts = "33 32 0:30 /box /cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 /box /my\\040cg rw - cgroup cgroup rw,memory\n\
        42 32 0:39 / /unified rw - cgroup2 cgroup2 rw\n";
    let root = system(&[
        ("proc/self/mountinfo", mounts),
        ("proc/self/cgroup", "5:cpu:/box\n4:memory:/box/job\n0::/\n"),
        ("my cg/memory.limit_in_bytes", "9223372036854771712\n"),
        ("my cg/job/memory.limit_in_bytes", "5000\n"),
        ("my cg/job/memory.usage_in_bytes", "2000\n"),
        (
            "my cg/job/memory.stat",
            "active_file 1\ntotal_inactive_file 300\ntotal_active_file 200\n",
        ),
    ]);
    assert_eq!(in_control_groups(root.path()), Some(3500));
}

#[test]
fn resource_limits_count_what_is_mapped_already() {
    for (data, room) in [("unlimited", 900_000 - 102_400), ("500000", 500_000 - 10_240)] {
        let limits = format!(
            "Max data size  {data}  unlimited  bytes\nMax address space  900000  unlimited  bytes\n"
        );
        let status = "VmPeak:\t  200 kB\nVmSize:\t  100 kB\nVmData:\t  10 kB\n";
        let root = system(&[("proc/self/limits", &limits), ("proc/self/status", status)]);
        assert_eq!(under_resource_limits(root.path()), Some(room));
    }
}

#[test]
fn what_cannot_be_read_is_not_zero() {
    let bare = system(&[]);
    assert_eq!((in_control_groups(bare.path()), under_resource_limits(bare.path())), (None, None));
    for (limit, room) in [("", None), ("many", None), ("700\n", Some(700))] {
        let root = system(&[
            UNIFIED,
            ("proc/self/cgroup", "0::/\n"),
            ("cg/memory.max", limit),
            // Without statistics, all of it may be cached files.
            ("cg/memory.current", "700\n"),
        ]);
        assert_eq!(in_control_groups(root.path()), room);
    }
}
