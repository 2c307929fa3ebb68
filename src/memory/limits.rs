//! The room that Linux leaves a process under its control groups and its resource limits.
//!
//! Each function takes the root of the file system. A limit that cannot be read is no limit, and a
//! use that cannot be read is none.

use std::fs;
use std::path::{Path, PathBuf};

/// The least room under `RLIMIT_AS` and `RLIMIT_DATA`, which `ulimit -v` and `ulimit -d` set.
pub(super) fn under_resource_limits(root: &Path) -> Option<u64> {
    let limits = read(&root.join("proc/self/limits"));
    let room = |(limit, used): (&str, &str)| -> Option<u64> {
        let limit = figure(&limits, limit)?;
        let kilobytes = figure(&read(&root.join("proc/self/status")), used).unwrap_or(0);
        Some(limit.saturating_sub(kilobytes.saturating_mul(1024)))
    };
    let pairs = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    pairs.into_iter().filter_map(room).min()
}

/// The least room in the process's control group and those above it. Slurm and systemd put the
/// limit on a job or a slice, whose other processes count against it.
pub(super) fn in_control_groups(root: &Path) -> Option<u64> {
    let [groups, mounts] =
        ["proc/self/cgroup", "proc/self/mountinfo"].map(|name| read(&root.join(name)));
    let room = |line: &str| -> Option<u64> {
        let (version, shown, mount_point) = hierarchy(line)?;
        let own = version.group(&groups)?.strip_prefix(shown).ok()?;
        let top = root.join(mount_point.strip_prefix("/").ok()?);
        own.ancestors().filter_map(|group| version.room(&top.join(group))).min()
    };
    mounts.lines().filter_map(room).min()
}

/// The names that one version of control groups uses.
struct Version {
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The cached files, which are part of the usage but make way.
    cached: [&'static str; 2],
}

const V1: Version = Version {
    controller: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cached: ["total_active_file ", "total_inactive_file "],
};

const V2: Version = Version {
    controller: "",
    limit: "memory.max",
    usage: "memory.current",
    cached: ["active_file ", "inactive_file "],
};

impl Version {
    /// The process's group, from lines such as `4:cpu,memory:/slurm/job_1`.
    fn group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then(|| Path::new(path))
        })
    }

    fn room(&self, group: &Path) -> Option<u64> {
        let number = |name: &str| figure(&read(&group.join(name)), "");
        let limit = number(self.limit)?;
        let statistics = read(&group.join("memory.stat"));
        let cached: Option<u64> = self.cached.iter().map(|key| figure(&statistics, key)).sum();
        let used = number(self.usage).zip(cached).map(|(all, cached)| all.saturating_sub(cached));
        Some(limit.saturating_sub(used.unwrap_or(0)))
    }
}

/// For a line of `mountinfo` that can limit memory: the group at the mount's top, and its place.
fn hierarchy(line: &str) -> Option<(Version, PathBuf, PathBuf)> {
    let (mount, file_system) = line.split_once(" - ")?;
    let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => V2,
        ["cgroup", _, options] if options.split(',').any(|name| name == V1.controller) => V1,
        _ => return None,
    };
    let unescaped = |path: &str| path.replace(r"\040", " ").replace(r"\134", r"\").into();
    let mut paths = mount.split(' ').skip(3).map(unescaped);
    Some((version, paths.next()?, paths.next()?))
}

fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The number after `key` at the start of a line. `max` and `unlimited` are none.
fn figure(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
