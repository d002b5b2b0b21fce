//! Keeping the default limits within what the system allows. Past that, it would end the process
//! with no message and no recording.

use std::path::Path;
use std::sync::LazyLock;

use ebbvm_machine::Limits;

use crate::Options;

/// The address space that a thread may take. The allocator reserves 64 MiB for each, and twice
/// that for a moment.
const ADDRESS_SPACE_PER_THREAD: u64 = 128 << 20;

const MEBIBYTE: u64 = 1 << 20;

/// What the system allows, in bytes. A cap that is absent or unknown is `u64::MAX`.
struct Caps {
    /// As `ulimit -v` sets it.
    address_space: u64,
    /// As a container sets it.
    memory: u64,
}

/// Only Linux has these files.
static CAPS: LazyLock<Caps> = LazyLock::new(|| Caps {
    address_space: number_after("/proc/self/limits", "Max address space").unwrap_or(u64::MAX),
    memory: memory_cap(Path::new("/")).unwrap_or(u64::MAX),
});

/// The least cap of the control groups that this process is in and of those around them, in either version.
pub fn memory_cap(root: &Path) -> Option<u64> {
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let cap_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, file) = if controllers.is_empty() {
            ("sys/fs/cgroup", "memory.max")
        } else if controllers.split(',').any(|controller| controller == "memory") {
            ("sys/fs/cgroup/memory", "memory.limit_in_bytes")
        } else {
            return None;
        };
        let files =
            Path::new(group).ancestors().map(|group| root.join(mount).join(group).join(file));
        files.filter_map(|file| number_after(file, "")).min()
    };
    groups.lines().filter_map(cap_of).min()
}

/// A bit for each signal that the process was started to ignore, from signal 1 upward.
#[cfg(unix)]
pub fn ignored_signals() -> Option<u64> {
    u64::from_str_radix(&word_after("/proc/self/status", "SigIgn:")?, 16).ok()
}

fn word_after(path: impl AsRef<Path>, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    let (_, rest) = text.split_once(key)?;
    rest.split_whitespace().next().map(String::from)
}

/// The first word after `key` in a file, if that is a number and not `max` or `unlimited`.
fn number_after(path: impl AsRef<Path>, key: &str) -> Option<u64> {
    word_after(path, key)?.parse().ok()
}

/// The memory of the machine with its swap space, or less if there is a cap.
pub(crate) fn all_memory() -> u64 {
    static INSTALLED: LazyLock<Option<u64>> = LazyLock::new(|| {
        let kibibytes = |key| number_after("/proc/meminfo", key);
        Some((kibibytes("MemTotal:")? + kibibytes("SwapTotal:")?) << 10)
    });
    CAPS.address_space.min(CAPS.memory).min(INSTALLED.unwrap_or(u64::MAX))
}

/// The default limit on memory. A run gets at most half of what there is.
pub fn default_memory() -> u64 {
    let half = CAPS.address_space.min(CAPS.memory) / 2;
    // A whole number of MiB reads better in the message about the limit.
    Limits::default().memory.min(half - half % MEBIBYTE)
}

/// The default options. The threads of a run get at most a quarter of the address space.
pub fn defaults<'a>() -> Options<'a> {
    let usual = Limits::default();
    let threads = CAPS.address_space / 4 / ADDRESS_SPACE_PER_THREAD;
    Options::new()
        .max_memory(default_memory())
        .max_threads(threads.clamp(1, usual.threads as u64) as usize)
}
