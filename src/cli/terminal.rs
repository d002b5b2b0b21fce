//! Standard output and standard error. With `--json`, standard output gets one document and
//! nothing else, even when the command fails.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Stdout, Write};

use anstream::{AutoStream, ColorChoice};
use ebbvm::{Diagnostic, Error};
use ebbvm_debugger::session::USUAL_WIDTH;
use serde::Serialize;
use serde_json::json;

use crate::exit::Exit;

pub(crate) struct Terminal {
    pub(crate) out: BufWriter<Stdout>,
    /// Whether `--json` was given.
    pub(crate) json: bool,
    /// Whether some of the JSON document is out, so that an error must not add another.
    pub(crate) has_begun_document: bool,
    /// Whether to use colour on standard error.
    pub(crate) colour: bool,
}

impl Terminal {
    pub(crate) fn new(json: bool) -> Terminal {
        let colour = AutoStream::choice(&io::stderr()) != ColorChoice::Never;
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        Terminal { out, json, has_begun_document: false, colour }
    }

    /// The columns that a report may take. Unless standard output is a terminal, that is 80.
    pub(crate) fn width(&self) -> usize {
        let size = console::Term::stdout().size_checked();
        size.map_or(USUAL_WIDTH, |(_, columns)| columns.into())
    }

    pub(crate) fn print(&mut self, text: impl Display) -> Result<(), Error> {
        write!(self.out, "{text}").map_err(Error::Output)
    }

    pub(crate) fn print_json(&mut self, value: &impl Serialize) -> Result<(), Error> {
        self.has_begun_document = true;
        serde_json::to_writer(&mut self.out, value).map_err(|error| Error::Output(error.into()))
    }

    /// Prints a command's result in the form that was asked for.
    pub(crate) fn show(&mut self, text: impl Display, json: &impl Serialize) -> Result<(), Error> {
        if self.json {
            self.print_json(json)?;
            self.print("\n")
        } else {
            self.print(text)
        }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Error> {
        self.out.flush().map_err(Error::Output)
    }

    /// Writes to standard error, after what is waiting for standard output.
    pub(crate) fn complain(&mut self, text: impl Display) {
        // If these fail there is nowhere left to say so.
        let _ = self.out.flush();
        let _ = write!(io::stderr(), "{text}");
    }

    pub(crate) fn report(&mut self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            self.complain(diagnostic.render(self.colour));
        }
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

    /// Reports the error that ended a command, and gives its exit code.
    pub(crate) fn fail(&mut self, error: &Error) -> Exit {
        // A reader such as `head` has had all that it wanted.
        if matches!(error, Error::Output(error) if error.kind() == ErrorKind::BrokenPipe) {
            return Exit::Success;
        }
        let document = self.describe(error);
        if !self.has_begun_document {
            let _ = self.show("", &document);
        }
        match error {
            Error::Limit(_) => Exit::Limit,
            Error::Interrupted => Exit::Interrupted,
            _ => Exit::BadInput,
        }
    }
}
