//! Keeping the default limits within what the system allows. Past that, it would end the process
//! with no message and no recording.

use std::sync::OnceLock;

use ebbvm::Options;
use ebbvm_machine::Limits;

/// The allocator reserves addresses for each thread, and twice as many for a moment.
const ADDRESSES_OF_THREAD: u64 = 128 << 20;

/// The first word after `key` in a file, if that is a number and not `max` or `unlimited`.
fn number(path: &str, key: &str) -> Option<u64> {
    std::fs::read_to_string(path).ok()?.split_once(key)?.1.split_whitespace().next()?.parse().ok()
}

/// The default options. Only on Linux are the caps known: `ulimit -v`, and a container's.
pub(crate) fn defaults<'a>() -> Options<'a> {
    static CAPS: OnceLock<[u64; 2]> = OnceLock::new();
    let [addresses, memory] = *CAPS.get_or_init(|| {
        [("/proc/self/limits", "Max address space"), ("/sys/fs/cgroup/memory.max", "")]
            .map(|(path, key)| number(path, key).unwrap_or(u64::MAX))
    });
    let (usual, half_in_mebibytes) = (Limits::default(), addresses.min(memory) >> 21);
    Options::new()
        .max_memory(usual.memory.min(half_in_mebibytes << 20))
        .max_threads((addresses / 4 / ADDRESSES_OF_THREAD).clamp(1, usual.threads as u64) as usize)
}
