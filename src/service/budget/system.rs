//! What Linux says of this process's memory. Elsewhere the files are missing, and nothing is known.

use std::fs;
use std::path::Path;

/// Version 1 of cgroups writes "no limit" as a number near the largest.
const NO_LIMIT: u64 = 1 << 60;

pub fn resident_bytes() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kibibytes: usize = line.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes << 10)
}

/// The lowest memory limit of this process's cgroup and of those above it.
pub fn cgroup_limit() -> Option<usize> {
    let memberships = fs::read_to_string("/proc/self/cgroup").ok()?;
    lowest_limit(Path::new("/sys/fs/cgroup"), &memberships)
}

/// Each line of `memberships` is `ID:CONTROLLERS:PATH`. Version 2 names no controllers.
fn lowest_limit(root: &Path, memberships: &str) -> Option<usize> {
    let mut limits = Vec::new();
    for line in memberships.lines() {
        let (_, rest) = line.split_once(':')?;
        let (controllers, group) = rest.split_once(':')?;
        let (mount, file) = if controllers.is_empty() {
            (root.to_owned(), "memory.max")
        } else if controllers.split(',').any(|name| name == "memory") {
            (root.join("memory"), "memory.limit_in_bytes")
        } else {
            continue;
        };
        // A container may see its own group at the mount's root, under a path that is the host's.
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(read_limit(&mount.join(folder).join(file)));
        }
    }
    limits.into_iter().min()
}

fn read_limit(file: &Path) -> Option<usize> {
    let bytes: u64 = fs::read_to_string(file).ok()?.trim().parse().ok()?;
    usize::try_from(bytes).ok().filter(|_| bytes < NO_LIMIT)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_of(memberships: &str, files: &[(&str, &str)]) -> Option<usize> {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        lowest_limit(root.path(), memberships)
    }

    #[test]
    fn the_lowest_limit_above_the_process_counts() {
        let files = [
            ("pod/app/memory.max", "max\n"),
            ("pod/memory.max", "1000\n"),
            ("memory.max", "2000\n"),
            ("other/memory.max", "5\n"),
        ];
        assert_eq!(limit_of("0::/pod/app\n", &files), Some(1000));
        assert_eq!(limit_of("0::/\n", &[("memory.max", "max\n")]), None);
    }

    #[test]
    fn version_1_is_read_at_the_root_of_a_container() {
        let memberships = "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n0::/\n";
        let file = "memory/memory.limit_in_bytes";
        assert_eq!(limit_of(memberships, &[(file, "3000\n")]), Some(3000));
        assert_eq!(
            limit_of(memberships, &[(file, "9223372036854771712\n")]),
            None
        );
    }
}
