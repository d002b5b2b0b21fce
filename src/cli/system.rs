//! Keeping the default limits within what the system allows. Past that, it would end the process
//! with no message and no recording.

use std::sync::LazyLock;

use ebbvm::Options;
use ebbvm_machine::Limits;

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
    memory: number_after("/sys/fs/cgroup/memory.max", "").unwrap_or(u64::MAX),
});

/// The first word after `key` in a file, if that is a number and not `max` or `unlimited`.
fn number_after(path: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    let (_, rest) = text.split_once(key)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The default options. A run gets at most half of the memory, and its threads a quarter of the
/// address space.
pub(crate) fn defaults<'a>() -> Options<'a> {
    let usual = Limits::default();
    let half = CAPS.address_space.min(CAPS.memory) / 2;
    // A whole number of MiB reads better in the message about the limit.
    let memory = usual.memory.min(half - half % MEBIBYTE);
    let threads = CAPS.address_space / 4 / ADDRESS_SPACE_PER_THREAD;
    Options::new().max_memory(memory).max_threads(threads.clamp(1, usual.threads as u64) as usize)
}
