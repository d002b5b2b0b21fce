//! `ebb serve`: starting the server of the page.

use ebbvm::{Error, Program, Server};
use serde_json::json;

use crate::args;
use crate::exit::Exit;
use crate::interrupt::interrupt_on_termination;
use crate::terminal::Terminal;

/// The same port each time keeps links working.
const DEFAULT_PORT: u16 = 8377;
const ANY_PORT: u16 = 0;

pub(crate) fn serve(args: &args::Serve, terminal: &mut Terminal) -> Result<Exit, Error> {
    let compile = args.settings.options(terminal)?;
    // Mistakes in the program are for the page to show, but a wrong file is not.
    if let Some(path) = &args.file
        && let Err(error @ (Error::File { .. } | Error::Input(_))) = Program::open(path, &compile)
    {
        return Err(error);
    }
    let server = match args.port {
        Some(port) => Server::bind(port)?,
        None => Server::bind(DEFAULT_PORT).or_else(|_| Server::bind(ANY_PORT))?,
    };
    let options = args.limits.apply_to(Server::options()).seed(args.seed);
    // The server then has time to tell its pages that it is going.
    interrupt_on_termination();
    let url = format!("http://{}/", server.address());
    terminal.show(format_args!("the page is at {url}\n"), &json!({"url": url}))?;
    terminal.flush()?;
    server.run(args.file.as_deref(), &compile, options)?;
    Ok(Exit::Interrupted)
}
