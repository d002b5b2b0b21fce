//! A stack that is deep enough for recursion over a syntax tree.
//!
//! Each front end measures the nesting of the tokens before it parses them, so the depth of every
//! later recursion is known in advance.

use std::{panic, thread};

/// A tree no deeper than this needs little stack, and is not worth a thread.
const SHALLOW: usize = 32;
/// Ample for one level of any pass, even in a build without optimisation.
const BYTES_PER_LEVEL: usize = 32 << 10;
const BASE_BYTES: usize = 2 << 20;

/// Runs `job` on a stack that is large enough for recursion over a tree of this `depth`.
pub fn with_stack_for<T: Send>(depth: usize, job: impl FnOnce() -> T + Send) -> T {
    if depth <= SHALLOW {
        return job();
    }
    let size = depth.saturating_mul(BYTES_PER_LEVEL).saturating_add(BASE_BYTES);
    let mut job = Some(job);
    let mut run = || job.take().expect("the job runs once")();
    let joined = thread::scope(|scope| {
        let spawned = thread::Builder::new().stack_size(size).spawn_scoped(scope, &mut run);
        spawned.map(|thread| thread.join())
    });
    match joined {
        Ok(Ok(result)) => result,
        Ok(Err(payload)) => panic::resume_unwind(payload),
        // The system allows no more threads, so the caller's stack has to do.
        Err(_) => run(),
    }
}
