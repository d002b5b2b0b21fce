//! The language server. This file has its life cycle, `document.rs` the open texts with their
//! positions, and `features.rs` the answers, which it gets from `analysis`.

mod document;
mod features;

use std::collections::{BTreeSet, HashMap};
use std::io::{self, BufReader, Read, Write};
use std::sync::mpsc;

use ebbvm_debugger::dap::read_message;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Error;
use document::{Change, Document};
use features::Refusal;

/// The reader gets no further ahead of the server than so many messages.
const MOST_WAITING: usize = 64;

/// Speaks the Language Server Protocol until the client says `exit` or the input ends. Tells whether
/// the client has asked for a shutdown before that.
pub fn language_server(
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
) -> Result<bool, Error> {
    serve(input, output)
        .map_err(|error| Error::Input(format!("the language server lost its client: {error}")))
}

fn serve(input: impl Read + Send + 'static, output: &mut dyn Write) -> io::Result<bool> {
    let (sender, bodies) = mpsc::sync_channel(MOST_WAITING);
    // The crate's own reader would allocate whatever length a header claims.
    std::thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(input);
        while let Some(body) = read_message(&mut input).transpose() {
            let is_broken = body.is_err();
            if sender.send(body).is_err() || is_broken {
                break;
            }
        }
    })?;
    let mut server = Server {
        output,
        phase: Phase::Starting,
        documents: HashMap::new(),
        edited: BTreeSet::new(),
    };
    loop {
        // Of several edits that have come in together, only the last is checked.
        let body = match bodies.try_recv() {
            Ok(body) => body,
            Err(_) => {
                server.publish_diagnostics()?;
                let Ok(body) = bodies.recv() else { break };
                body
            }
        };
        match serde_json::from_slice(&body?) {
            Ok(Message::Request(request)) => server.respond(request)?,
            Ok(Message::Notification(notice)) if notice.method == "exit" => break,
            Ok(Message::Notification(notice)) => server.take_notice(notice)?,
            Ok(Message::Response(_)) => {}
            Err(error) => server.log(&format!("a message was not understood: {error}"))?,
        }
    }
    Ok(server.phase == Phase::ShutDown)
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Server<'o> {
    output: &'o mut dyn Write,
    phase: Phase,
    /// The open documents, by their URIs.
    documents: HashMap<String, Document>,
    /// Those whose diagnostics are out of date.
    edited: BTreeSet<String>,
}

impl Server<'_> {
    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }

    fn log(&mut self, message: &str) -> io::Result<()> {
        let params = json!({"type": 1, "message": message});
        self.send(Notification::new("window/logMessage".into(), params))
    }

    fn respond(&mut self, request: Request) -> io::Result<()> {
        self.publish_diagnostics()?;
        let response = match self.answer(&request.method, &request.params) {
            Ok(result) => Response::new_ok(request.id, result),
            Err(Refusal { code, message }) => Response::new_err(request.id, code as i32, message),
        };
        self.send(response)
    }

    fn answer(&mut self, method: &str, params: &Value) -> Result<Value, Refusal> {
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                let about = json!({"name": "ebb", "version": env!("CARGO_PKG_VERSION")});
                Ok(json!({"capabilities": features::capabilities(), "serverInfo": about}))
            }
            (Phase::Starting, _) => {
                Err(Refusal::new(ErrorCode::ServerNotInitialized, "`initialize` comes first"))
            }
            (Phase::ShutDown, _) | (_, "initialize") => Err(Refusal::new(
                ErrorCode::InvalidRequest,
                format!("it is too late for `{method}`"),
            )),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            _ => {
                let feature = features::named(method)?;
                let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
                let unknown =
                    || Refusal::new(ErrorCode::InvalidParams, "that document is not open");
                feature(self.documents.get(uri).ok_or_else(unknown)?, params)
            }
        }
    }

    fn take_notice(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let about = &params["textDocument"];
        let Some(uri) = about["uri"].as_str().filter(|_| self.phase == Phase::Serving) else {
            return Ok(());
        };
        match method.as_str() {
            "textDocument/didOpen" => {
                let text = about["text"].as_str().unwrap_or_default();
                let language = about["languageId"].as_str().unwrap_or_default();
                self.documents.insert(uri.into(), Document::new(uri, language, text.into()));
            }
            "textDocument/didChange" if let Some(document) = self.documents.get_mut(uri) => {
                match Vec::<Change>::deserialize(&params["contentChanges"]) {
                    Ok(changes) => changes.into_iter().for_each(|change| document.apply(change)),
                    Err(error) => {
                        return self.log(&format!("a change was not understood: {error}"));
                    }
                }
            }
            "textDocument/didClose" => _ = self.documents.remove(uri),
            _ => return Ok(()),
        }
        if let Some(document) = self.documents.get_mut(uri) {
            document.version = about["version"].as_i64();
        }
        self.edited.insert(uri.into());
        Ok(())
    }

    fn publish_diagnostics(&mut self) -> io::Result<()> {
        while let Some(uri) = self.edited.pop_first() {
            let mut params = json!({"uri": uri, "diagnostics": []});
            if let Some(document) = self.documents.get(&uri) {
                params["diagnostics"] = features::diagnostics(document);
                params["version"] = document.version.into();
            }
            self.send(Notification::new("textDocument/publishDiagnostics".into(), params))?;
        }
        Ok(())
    }
}
