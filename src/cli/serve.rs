//! `ebb serve`.

use std::io::Write;

use ebbvm::{Error, Program, Server};
use serde_json::json;

use crate::terminal::Terminal;
use crate::{Exit, args};

/// The same port each time keeps links working.
const PORT: u16 = 8377;

pub(crate) fn serve(args: &args::Serve, terminal: &mut Terminal) -> Result<Exit, Error> {
    let (compile, file) = (args.settings.options(terminal)?, args.file.as_deref());
    // Mistakes in the program are for the page to show, but a wrong file is not.
    if let Some(Err(error @ (Error::File { .. } | Error::Input(_)))) =
        file.map(|path| Program::open(path, &compile))
    {
        return Err(error);
    }
    let server =
        args.port.map_or_else(|| Server::bind(PORT).or_else(|_| Server::bind(0)), Server::bind)?;
    let (url, options) =
        (format!("http://{}/", server.address()), args.limits.over(Server::options()));
    terminal.show(format_args!("the page is at {url}\n"), &json!({"url": url}))?;
    terminal.out.flush().map_err(Error::Output)?;
    server.run(file, &compile, options.seed(args.seed)).map(|()| Exit::Interrupted)
}
