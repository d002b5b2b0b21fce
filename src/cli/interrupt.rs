//! Ctrl-C, and the signals that ask a process to end.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Once};
use std::time::{Duration, Instant};

use crate::exit::Exit;

/// Signals this close together are one interrupt: `timeout` and the like signal both a process
/// and its group.
const SAME_INTERRUPT: Duration = Duration::from_millis(100);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A flag that the first Ctrl-C sets. A second one ends the process at once. The handler is
/// installed by the first call, so until then Ctrl-C has its usual effect.
pub(crate) fn interrupt() -> &'static AtomicBool {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        let mut first_signal = Instant::now();
        // Without a handler Ctrl-C still ends the run, only less gently.
        let _ = ctrlc::set_handler(move || {
            let was_set = FLAG.swap(true, Relaxed);
            if !was_set {
                first_signal = Instant::now();
            } else if first_signal.elapsed() > SAME_INTERRUPT {
                std::process::exit(Exit::Interrupted as i32);
            }
        });
    });
    &FLAG
}

/// Has SIGTERM and SIGHUP set the same flag, so that a run that is being recorded is not lost.
#[cfg(unix)]
pub(crate) fn interrupt_on_termination() {
    use signal_hook::consts::{SIGHUP, SIGTERM};

    // Under `nohup`, a hang-up must still be ignored. Only Linux tells which signals are.
    let ignored = ebbvm::internal::system::ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    for signal in [SIGHUP, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0) {
        let _ = signal_hook::flag::register(signal, FLAG.clone());
    }
}

#[cfg(not(unix))]
pub(crate) fn interrupt_on_termination() {}
