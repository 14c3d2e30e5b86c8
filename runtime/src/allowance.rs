//! How much memory and address space the system allows this process.

use crate::limits::SYSTEM_REPORT_BYTES;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The memory of the machine, or the lowest limit among the process's control groups.
pub fn memory() -> Option<usize> {
    memory_under(Path::new("/"))
}

/// How much more address space may be reserved, if there is a limit.
pub(crate) fn address_space() -> Option<usize> {
    address_space_under(Path::new("/"))
}

fn memory_under(root: &Path) -> Option<usize> {
    let machine = kilobytes(&read(root, "proc/meminfo"), "MemTotal:");
    let groups = read(root, "proc/self/cgroup");
    machine.into_iter().chain(groups.lines().filter_map(|line| group_limit(root, line))).min()
}

/// `line` is `ID:CONTROLLERS:PATH`. A limit on any enclosing group holds too. A container may see its own group at the
/// top of the tree while the path is still the host's, so groups that are not there are passed over.
fn group_limit(root: &Path, line: &str) -> Option<usize> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let (tree, file) = match controllers {
        "" => ("sys/fs/cgroup", "memory.max"),
        _ if controllers.split(',').any(|name| name == "memory") => ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let limit = |group: &Path| read(&root.join(tree).join(group), file).trim().parse().ok();
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
}

fn address_space_under(root: &Path) -> Option<usize> {
    let limits = read(root, "proc/self/limits");
    let left = |(limit, usage): (&str, &str)| {
        let limit = number_after(&limits, limit)?;
        Some(limit.saturating_sub(kilobytes(&read(root, "proc/self/status"), usage).unwrap_or(0)))
    };
    let own = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left);
    own.chain(share_of_commit(root)).min()
}

/// In overcommit mode 2 a reservation is charged to the whole machine, so half of what is left goes to others.
fn share_of_commit(root: &Path) -> Option<usize> {
    if read(root, "proc/sys/vm/overcommit_memory").trim() != "2" {
        return None;
    }
    let report = read(root, "proc/meminfo");
    Some(kilobytes(&report, "CommitLimit:")?.saturating_sub(kilobytes(&report, "Committed_AS:")?) / 2)
}

/// A file that cannot be read sets no limit.
fn read(folder: &Path, name: &str) -> String {
    let mut report = String::with_capacity(SYSTEM_REPORT_BYTES);
    // These files do not tell their sizes, and `take` keeps the reader from asking.
    let length = File::open(folder.join(name)).and_then(|file| file.take(u64::MAX).read_to_string(&mut report));
    length.map_or_else(|_| String::new(), |_| report)
}

fn number_after(report: &str, label: &str) -> Option<usize> {
    report.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn kilobytes(report: &str, label: &str) -> Option<usize> {
    number_after(report, label)?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) =
        ("proc/meminfo", "MemTotal:  8000 kB\nCommitLimit:  5000 kB\nCommitted_AS:  1000 kB\n");

    fn system(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files.iter().chain([&MACHINE]) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    #[test]
    fn memory_is_the_lowest_limit_around_the_process() {
        let memory = |files: &[(&str, &str)]| memory_under(system(files).path());
        let version_2 = ("proc/self/cgroup", "0::/slice/unit\n");
        assert_eq!(memory(&[]), Some(8000 << 10));
        assert_eq!(memory(&[version_2, ("sys/fs/cgroup/slice/unit/memory.max", "max\n")]), Some(8000 << 10));
        assert_eq!(memory(&[version_2, ("sys/fs/cgroup/slice/unit/memory.max", "700\n")]), Some(700));
        assert_eq!(memory(&[version_2, ("sys/fs/cgroup/memory.max", "900\n")]), Some(900));
        let nested = [("sys/fs/cgroup/slice/unit/memory.max", "700\n"), ("sys/fs/cgroup/slice/memory.max", "600\n")];
        assert_eq!(memory(&[version_2, nested[0], nested[1]]), Some(600));

        let version_1 = ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:blkio,memory:/docker/a:b\n0::/\n");
        let unlimited = ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
        assert_eq!(memory(&[version_1, unlimited]), Some(8000 << 10));
        assert_eq!(memory(&[version_1, (unlimited.0, "500\n")]), Some(500));
        let own = ("sys/fs/cgroup/memory/docker/a:b/memory.limit_in_bytes", "400\n");
        assert_eq!(memory(&[version_1, unlimited, own]), Some(400));
    }

    #[test]
    fn address_space_is_what_the_limits_leave() {
        let left = |address: &str, data: &str, mode: &str| {
            let limits =
                format!("Max data size  {data}  unlimited  bytes\nMax address space  {address}  unlimited  bytes\n");
            let status = ("proc/self/status", "VmSize:\t  3 kB\nVmData:\t  1 kB\n");
            address_space_under(
                system(&[("proc/self/limits", &limits), status, ("proc/sys/vm/overcommit_memory", mode)]).path(),
            )
        };
        assert_eq!(left("unlimited", "unlimited", "0\n"), None);
        assert_eq!(left("10240", "unlimited", "1\n"), Some(7 << 10));
        assert_eq!(left("10240", "5120", "0\n"), Some(4 << 10));
        assert_eq!(left("unlimited", "unlimited", "2\n"), Some(2000 << 10));
    }
}
