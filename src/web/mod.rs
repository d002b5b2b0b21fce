//! The web page of `ebb serve`, and the server behind it.
//!
//! The page's own files are in `page/`. Each browser tab opens a socket to `server`, which starts
//! a `worker` thread for it. The page sends a `request` for each edit and each move. The worker
//! has the `runner` make a run and the `searcher` try the other schedules, and replies with the JSON that `answers` and `viewer` make.

mod answers;
mod examples;
mod request;
mod runner;
mod searcher;
mod server;
mod settings;
mod tab;
mod viewer;
mod worker;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::internal::Saves;
use crate::{CompileOptions, Error, Options, Program};
use server::Site;
use settings::{MOST_SOURCE, Settings};

/// A server for the page, on the loopback interface.
///
/// ```no_run
/// use ebbvm::{CompileOptions, Server};
///
/// let server = Server::bind(0)?;
/// println!("http://{}/", server.address());
/// server.run(None, &CompileOptions::new(), Server::options())?;
/// # Ok::<(), ebbvm::Error>(())
/// ```
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
}

impl Server {
    /// Listens on a port of 127.0.0.1, or with 0 on any that is free.
    pub fn bind(port: u16) -> Result<Server, Error> {
        let bind = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
            Ok(Server { address: listener.local_addr()?, listener })
        };
        bind().map_err(|error: io::Error| {
            Error::Input(format!("cannot listen on port {port}: {error}"))
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Limits that suit a page, on which half-typed programs are run.
    pub fn options<'a>() -> Options<'a> {
        Options::new()
            .max_steps(5_000_000)
            .max_memory(256 << 20)
            .max_depth(100_000)
            .max_processes(2_000)
    }

    /// Serves until the interrupt of `options`, whose limits hold for each run. The page opens with
    /// `file` and follows its saves. `compile` is for that file, and not for the page's examples.
    pub fn run(
        self,
        file: Option<&Path>,
        compile: &CompileOptions,
        options: Options,
    ) -> Result<(), Error> {
        let compile = compile.clone().max_source(compile.max_source.min(MOST_SOURCE));
        let settings = Settings { compile: compile.clone(), limits: options.limits };
        let site = Site::new(move |tab| worker::work_for(tab, &settings));
        let greet = |file: Value| {
            site.set_greeting(&json!({
                "file": file,
                "examples": examples::all(),
                "library": compile.inputs.library,
                "uncall": compile.inputs.uncall,
                "seed": options.seed.unwrap_or(0).to_string(),
            }));
        };
        let mut followed = None;
        if let Some(path) = file {
            let (saves, content) = Saves::new(path, MOST_SOURCE).map_err(Error::file(path))?;
            greet(describe_file(path, &content, &compile)?);
            followed = Some((path, saves));
        } else {
            greet(Value::Null);
        }

        let has_stopped = AtomicBool::new(false);
        let follow_saves = || {
            let Some((path, mut saves)) = followed else { return };
            while !has_stopped.load(Relaxed) {
                // A save that is no program leaves the page with the last one that was.
                if let Some(content) = saves.poll()
                    && let Ok(file) = describe_file(path, &content, &compile)
                {
                    greet(file);
                }
            }
        };
        let served = std::thread::scope(|scope| {
            std::thread::Builder::new().spawn_scoped(scope, follow_saves)?;
            let never = AtomicBool::new(false);
            let served = site.serve(self.listener, options.interrupt.unwrap_or(&never));
            has_stopped.store(true, Relaxed);
            served
        });
        served.map_err(|error| Error::Input(format!("cannot serve the page: {error}")))
    }
}

/// The served file, in the form in which the page gets its examples.
fn describe_file(path: &Path, content: &[u8], compile: &CompileOptions) -> Result<Value, Error> {
    if content.len() as u64 > MOST_SOURCE {
        let reason = io::Error::other("the page takes programs of up to 1 MiB");
        return Err(Error::file(path)(reason));
    }
    let (source, _) = Program::load(&path.to_string_lossy(), content, compile)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(json!({"name": name, "text": source.text(), "library": compile.inputs.library}))
}
