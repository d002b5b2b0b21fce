//! Ctrl-C.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::exit::Exit;

/// Signals this close together are one interrupt: `timeout` and the like signal both a process
/// and its group.
const SAME_INTERRUPT: Duration = Duration::from_millis(100);

/// A flag that the first Ctrl-C sets. A second one ends the process at once. The handler is
/// installed by the first call, so until then Ctrl-C has its usual effect.
pub(crate) fn interrupt() -> &'static AtomicBool {
    static FLAG: AtomicBool = AtomicBool::new(false);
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
