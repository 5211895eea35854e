//! How much more memory this process can have.
//!
//! Linux has three kinds of limit, and the tightest one counts: the machine's free memory, the control groups
//! that containers and batch systems put a job in, and the limits of `ulimit -v` and `ulimit -d`.
//!
//! `sysinfo` reads control groups too, but it misses `memory.high` and counts cached files as used.

use std::error::Error as _;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use super::Plan;

/// The last cache of a processor that does not tell its size.
const USUAL_CACHE_BYTES: f64 = 32e6;
/// The address space that is kept back for arrays which are larger than what they hold: an amount, and a share.
const UNTOUCHED_BYTES: f64 = 64e6;
const UNTOUCHED_SHARE: f64 = 0.1;

impl Plan {
    /// The bytes that this process can still have. The command needs it for its outputs.
    #[doc(hidden)]
    pub fn available_memory() -> u64 {
        available_memory() as u64
    }
}

/// The bytes that this process can still have, or infinity on a system that does not say.
pub(super) fn available_memory() -> f64 {
    available_to_each(1)
}

/// The same if so many processes share the machine and the job's control group.
pub(super) fn available_to_each(processes: usize) -> f64 {
    let root = Path::new("/");
    let [machine, group] =
        [free_on_machine(), room_in_control_groups(root)].map(|room| Some(room? / processes as f64));
    let limits = [machine, group, room_in_address_space(root)];
    limits.into_iter().flatten().fold(f64::INFINITY, f64::min).max(0.0)
}

#[cfg(target_os = "linux")]
fn free_on_machine() -> Option<f64> {
    let report = read_to_string("/proc/meminfo").ok()?;
    let kilobytes = number_after(&report, "MemAvailable:").or(number_after(&report, "MemTotal:"))?;
    Some(1024.0 * kilobytes)
}

#[cfg(not(target_os = "linux"))]
fn free_on_machine() -> Option<f64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    // Zero stands for a figure that is not known.
    let bytes = [system.available_memory(), system.total_memory()].into_iter().find(|&bytes| bytes > 0)?;
    Some(bytes as f64)
}

/// The number that follows `label` at the start of a line. A limit of `max` or `unlimited` gives none.
fn number_after(text: &str, label: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// What one version of control groups calls things.
struct Version {
    file_system: &'static str,
    /// The name of the hierarchy. Version 2 has only one, with no name.
    controller: Option<&'static str>,
    /// Past `memory.high` a job is not killed, but slowed to a crawl.
    limit_files: &'static [&'static str],
    usage_file: &'static str,
    /// The lines of `memory.stat` for cached files, which count as used but are given up on demand.
    cache_labels: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: Some("memory"),
        limit_files: &["memory.limit_in_bytes"],
        usage_file: "memory.usage_in_bytes",
        cache_labels: ["total_active_file ", "total_inactive_file "],
    },
    Version {
        file_system: "cgroup2",
        controller: None,
        limit_files: &["memory.max", "memory.high"],
        usage_file: "memory.current",
        cache_labels: ["active_file ", "inactive_file "],
    },
];

/// The least room in this process's group and the groups above it. Slurm limits the job, not the task within it.
fn room_in_control_groups(root: &Path) -> Option<f64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let mut rooms = Vec::new();
    for version in &VERSIONS {
        let Some(group) = version.own_group(&groups) else { continue };
        for (top_group, mount_point) in mounts.lines().filter_map(|line| version.mount(line)) {
            // A container sees only its own part of the hierarchy, and may not know where in it that is.
            let below_top = Path::new(group).strip_prefix(top_group).unwrap_or(Path::new(""));
            let folder =
                |group: &Path| -> PathBuf { root.join(mount_point.trim_start_matches('/')).join(group) };
            rooms.extend(below_top.ancestors().filter_map(|group| version.room(&folder(group))));
        }
    }
    rooms.into_iter().reduce(f64::min)
}

impl Version {
    /// The path in a line such as `4:memory:/slurm/job_7`, or `0::/slurm/job_7` for version 2.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a str> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller.unwrap_or_default()).then_some(path)
        })
    }

    /// The group at the top of a mount of this hierarchy, and where it is mounted, from a line such as
    /// `36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn mount<'a>(&self, line: &'a str) -> Option<(&'a str, &'a str)> {
        let (place, kind) = line.split_once(" - ")?;
        let (place, kind): (Vec<&str>, Vec<&str>) = (place.split(' ').collect(), kind.split(' ').collect());
        let ([_, _, _, top_group, mount_point, ..], [file_system, _, options, ..]) = (&place[..], &kind[..])
        else {
            return None;
        };
        let has_controller =
            self.controller.is_none_or(|name| options.split(',').any(|option| option == name));
        (*file_system == self.file_system && has_controller).then_some((top_group, mount_point))
    }

    fn room(&self, folder: &Path) -> Option<f64> {
        let read = |name: &str| read_to_string(folder.join(name)).unwrap_or_default();
        let statistics = read("memory.stat");
        let own_limit =
            self.limit_files.iter().filter_map(|name| number_after(&read(name), "")).reduce(f64::min)?;
        // Version 1 also tells of limits further up, which a container cannot see for itself.
        let inherited_limit = number_after(&statistics, "hierarchical_memory_limit ").unwrap_or(own_limit);
        let usage = number_after(&read(self.usage_file), "").unwrap_or_default();
        let cache: f64 = self.cache_labels.iter().filter_map(|label| number_after(&statistics, label)).sum();
        Some(own_limit.min(inherited_limit) - (usage - cache).max(0.0))
    }
}

/// The room under `ulimit -v` and `ulimit -d`, which count what is mapped, whether or not it is used.
fn room_in_address_space(root: &Path) -> Option<f64> {
    let limits = read_to_string(root.join("proc/self/limits")).ok()?;
    let limits = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(limit, usage)| number_after(&limits, limit).map(|bytes| (bytes, usage)));
    if limits.iter().all(Option::is_none) {
        return None;
    }
    let Some(threads) = start_threads() else { return Some(0.0) };
    let status = read_to_string(root.join("proc/self/status")).unwrap_or_default();
    let mapped = |label| 1024.0 * number_after(&status, label).unwrap_or_default();
    let unmapped =
        limits.into_iter().flatten().map(|(limit, usage)| limit - mapped(usage)).reduce(f64::min)?;
    // The calling thread multiplies matrices too.
    let buffers = (threads + 1) as f64 * product_buffer(root);
    Some((1.0 - UNTOUCHED_SHARE) * (unmapped - buffers - UNTOUCHED_BYTES))
}

/// At its first matrix product, faer gives each thread a buffer of twice the processor's largest cache. Little of
/// it is touched, so predictions of memory leave it out, but all of it is mapped.
fn product_buffer(root: &Path) -> f64 {
    let cache_bytes = |index: usize| {
        let size =
            read_to_string(root.join(format!("sys/devices/system/cpu/cpu0/cache/index{index}/size"))).ok()?;
        Some(1024.0 * size.trim().strip_suffix('K')?.parse::<f64>().ok()?)
    };
    2.0 * (0..).map_while(cache_bytes).reduce(f64::max).unwrap_or(USUAL_CACHE_BYTES)
}

/// Makes each thread map its stack and its arena (64 MiB with glibc) now, so that they are measured and need
/// not be guessed. Returns the number of threads, or none if there is no room even for them.
fn start_threads() -> Option<usize> {
    if rayon::current_thread_index().is_none() {
        // A pool that is already running is an error too, but one with no cause in the system.
        let outcome = rayon::ThreadPoolBuilder::new().build_global();
        if outcome.is_err_and(|error| error.source().is_some()) {
            return None;
        }
    }
    Some(rayon::broadcast(|_| std::hint::black_box(Box::new(0_u8))).len())
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    const VERSION_2_MOUNT: &str = "42 32 0:39 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate";

    fn system(files: &[(&str, &str)]) -> TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, contents) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{contents}\n")).unwrap();
        }
        root
    }

    #[test]
    fn the_limit_of_a_job_holds_for_the_tasks_within_it() {
        let root = system(&[
            ("proc/self/cgroup", "0::/slurm/job_7/task_0"),
            ("proc/self/mountinfo", VERSION_2_MOUNT),
            ("sys/fs/cgroup/slurm/memory.max", "9000"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "4000"),
            ("sys/fs/cgroup/slurm/job_7/memory.current", "1500"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 500\ninactive_file 700\nactive_file 300"),
            ("sys/fs/cgroup/slurm/job_7/task_0/memory.max", "max"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10"),
        ]);
        assert_eq!(room_in_control_groups(root.path()), Some(3500.0));
    }

    #[test]
    fn the_limit_that_throttles_counts_too() {
        let root = system(&[
            ("proc/self/cgroup", "0::/job"),
            ("proc/self/mountinfo", VERSION_2_MOUNT),
            ("sys/fs/cgroup/job/memory.max", "max"),
            ("sys/fs/cgroup/job/memory.high", "3000"),
            ("sys/fs/cgroup/job/memory.current", "500"),
        ]);
        assert_eq!(room_in_control_groups(root.path()), Some(2500.0));
    }

    #[test]
    fn version_1_is_found_among_the_other_hierarchies() {
        let mounts = "33 32 0:30 / /cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cgroup/memory rw - cgroup cgroup rw,memory";
        let root = system(&[
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/"),
            ("proc/self/mountinfo", &format!("{mounts}\n{VERSION_2_MOUNT}")),
            ("cgroup/memory/memory.limit_in_bytes", "9223372036854771712"),
            ("cgroup/memory/other/memory.limit_in_bytes", "10"),
            ("cgroup/memory/slurm/job_7/memory.limit_in_bytes", "4000"),
            ("cgroup/memory/slurm/job_7/memory.usage_in_bytes", "1500"),
            ("cgroup/memory/slurm/job_7/memory.stat", "inactive_file 1\ntotal_inactive_file 500"),
        ]);
        assert_eq!(room_in_control_groups(root.path()), Some(3000.0));
    }

    #[test]
    fn a_container_has_its_own_group_at_the_top() {
        let root = system(&[
            ("proc/self/cgroup", "4:memory:/docker/abc"),
            (
                "proc/self/mountinfo",
                "36 32 0:33 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory",
            ),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "4000"),
            ("sys/fs/cgroup/memory/memory.stat", "hierarchical_memory_limit 2000"),
        ]);
        assert_eq!(room_in_control_groups(root.path()), Some(2000.0));
    }

    #[test]
    fn a_system_without_limits_has_none() {
        let root = system(&[
            ("proc/self/cgroup", "0::/"),
            ("proc/self/mountinfo", VERSION_2_MOUNT),
            ("sys/fs/cgroup/memory.max", "max"),
            ("proc/self/limits", "Max data size  unlimited  unlimited  bytes"),
        ]);
        assert_eq!(room_in_control_groups(root.path()), None);
        assert_eq!(room_in_address_space(root.path()), None);
        assert!(available_memory().is_finite());
    }

    #[test]
    fn what_is_mapped_already_counts_against_the_soft_limits() {
        let room = |limits| {
            let status = "VmSize:\t 3000000 kB\nVmData:\t 1000000 kB";
            let root = system(&[
                ("proc/self/limits", limits),
                ("proc/self/status", status),
                ("sys/devices/system/cpu/cpu0/cache/index0/size", "32K"),
                ("sys/devices/system/cpu/cpu0/cache/index1/size", "1000K"),
            ]);
            room_in_address_space(root.path()).unwrap()
        };
        let buffers = (rayon::current_num_threads() + 1) as f64 * 2_048_000.0;
        assert_eq!(
            room("Max address space  4072000000  unlimited  bytes"),
            0.9 * (1e9 - buffers - UNTOUCHED_BYTES)
        );
        assert_eq!(
            room("Max data size  3024000000  unlimited\nMax address space  9e9  9e9"),
            0.9 * (2e9 - buffers - UNTOUCHED_BYTES)
        );
    }
}
