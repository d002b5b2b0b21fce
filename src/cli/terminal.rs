//! Standard output, standard error and Ctrl-C.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Stdout, Write};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ebbvm::{Diagnostic, Error};
use serde::Serialize;
use serde_json::json;

use crate::Exit;

/// `timeout` and the like signal both a process and its group, which is still one interrupt.
const ECHO: Duration = Duration::from_millis(100);

/// A flag that the first Ctrl-C sets. A second one ends the process at once.
pub(crate) fn interrupt() -> &'static AtomicBool {
    static FLAG: AtomicBool = AtomicBool::new(false);
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Without a handler Ctrl-C still ends the run, only less gently.
        let mut first = Instant::now();
        let _ = ctrlc::set_handler(move || {
            if !FLAG.swap(true, Relaxed) {
                first = Instant::now();
            } else if first.elapsed() > ECHO {
                std::process::exit(Exit::Interrupted as i32);
            }
        });
    });
    &FLAG
}

pub(crate) struct Terminal {
    pub(crate) out: BufWriter<Stdout>,
    pub(crate) json: bool,
    /// A command has begun the JSON document itself, and so an error must not add another.
    pub(crate) documented: bool,
    /// Whether to use colour on standard error.
    pub(crate) colour: bool,
}

impl Terminal {
    pub(crate) fn new(json: bool) -> Terminal {
        let wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        Terminal { out, json, documented: false, colour: wanted && io::stderr().is_terminal() }
    }

    pub(crate) fn print(&mut self, text: impl Display) -> Result<(), Error> {
        write!(self.out, "{text}").map_err(Error::Output)
    }

    pub(crate) fn print_json(&mut self, value: &impl Serialize) -> Result<(), Error> {
        self.documented = true;
        serde_json::to_writer(&mut self.out, value).map_err(|error| Error::Output(error.into()))
    }

    /// Prints a command's result in the form that was asked for.
    pub(crate) fn show(&mut self, text: impl Display, json: &impl Serialize) -> Result<(), Error> {
        if self.json {
            self.print_json(json).and_then(|()| self.print("\n"))
        } else {
            self.print(text)
        }
    }

    /// Writes to standard error, after what is waiting for standard output.
    pub(crate) fn complain(&mut self, text: impl Display) {
        // If these fail there is nowhere left to say so.
        let _ = self.out.flush();
        let _ = write!(io::stderr(), "{text}");
    }

    pub(crate) fn report(&mut self, diagnostics: &[Diagnostic]) {
        diagnostics.iter().for_each(|diagnostic| self.complain(diagnostic.render(self.colour)));
    }

    /// Reports an error, and gives its JSON document.
    pub(crate) fn describe(&mut self, error: &Error) -> serde_json::Value {
        let errors = match error {
            Error::Source(errors) => {
                self.report(errors);
                json!(errors)
            }
            _ => {
                self.complain(format!("error: {error}\n"));
                json!([{"message": error.to_string()}])
            }
        };
        json!({"errors": errors, "warnings": []})
    }

    pub(crate) fn fail(&mut self, error: &Error) -> Exit {
        if matches!(error, Error::Output(error) if error.kind() == ErrorKind::BrokenPipe) {
            return Exit::Success;
        }
        let document = self.describe(error);
        if !self.documented {
            let _ = self.show("", &document);
        }
        match error {
            Error::Limit(_) => Exit::Limit,
            Error::Interrupted => Exit::Interrupted,
            _ => Exit::BadInput,
        }
    }
}
