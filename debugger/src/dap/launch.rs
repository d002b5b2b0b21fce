//! What the arguments of `launch` mean for a session, once the library has opened it.

use std::path::PathBuf;

/// How a session is to be served.
pub struct Launch {
    /// The file that has the program's text. Without one, the client asks the adapter for the text.
    pub path: Option<PathBuf>,
    pub stop_on_entry: bool,
    /// The program is to run to its end, with no stops.
    pub no_debug: bool,
    /// What the console shows first.
    pub greeting: String,
}
