//! The web page of `ebb serve`.

mod answers;
mod examples;
mod server;
mod viewer;
mod worker;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::Saves;
use serde_json::json;
use server::Site;

use crate::{CompileOptions, Error, Options, Program};
use worker::Settings;

/// The most source that the page takes.
const MOST_SOURCE: u64 = 1 << 20;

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
    /// `file` and follows its saves. That is the program which `compile` is for.
    pub fn run(
        self,
        file: Option<&Path>,
        compile: &CompileOptions,
        options: Options,
    ) -> Result<(), Error> {
        let compile = compile.clone().max_source(compile.max_source.min(MOST_SOURCE));
        let settings = Settings { compile: compile.clone(), limits: options.limits };
        let site = Site::new(move |tab| worker::attend(tab, &settings));
        let greet = |file: Option<(&Path, Vec<u8>)>| {
            let load = |(path, bytes): (&Path, Vec<u8>)| {
                if bytes.len() as u64 > MOST_SOURCE {
                    return Err(Error::file(path)(io::Error::other(
                        "the page takes programs of up to 1 MiB",
                    )));
                }
                let (source, _) = Program::load(&path.to_string_lossy(), &bytes[..], &compile)?;
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                Ok::<_, Error>(
                    json!({"name": name, "text": source.text(), "library": compile.inputs.library}),
                )
            };
            site.greet(&json!({
                "file": file.map(load).transpose()?,
                "examples": examples::all(),
                "library": compile.inputs.library,
                "seed": options.seed.unwrap_or(0).to_string(),
            }));
            Ok::<_, Error>(())
        };
        let watched = file.map(|path| Saves::new(path, MOST_SOURCE + 1).map_err(Error::file(path)));
        let (saves, first) = watched.transpose()?.unzip();
        greet(file.zip(first))?;
        let is_over = AtomicBool::new(false);
        let follow = || {
            let Some(mut saves) = saves else { return };
            while !is_over.load(Relaxed) {
                // A save that is no program leaves the page with the last one.
                saves.poll().map(|content| greet(file.zip(Some(content))));
            }
        };
        let served = std::thread::scope(|scope| {
            std::thread::Builder::new().spawn_scoped(scope, follow)?;
            let served = site.serve(self.listener, options.interrupt.unwrap_or(&is_over));
            is_over.store(true, Relaxed);
            served
        });
        served.map_err(|error| Error::Input(format!("cannot serve the page: {error}")))
    }
}
