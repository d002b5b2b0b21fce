//! The framing of the protocol: each message is some headers, an empty line, and a JSON body.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

const MAX_HEADER_BYTES: u64 = 1024;
/// A message may have a whole source in it.
const MAX_BODY_BYTES: u64 = 64 << 20;

/// Reads the next request. Returns `None` at the end of the input.
pub(super) fn read(input: &mut impl BufRead) -> io::Result<Option<Value>> {
    read_message(input)?.map(|body| Ok(serde_json::from_slice(&body)?)).transpose()
}

/// Reads the body of the next message. The Language Server Protocol has the same framing.
pub fn read_message(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut body_length = None;
    loop {
        let mut line = String::new();
        if input.by_ref().take(MAX_HEADER_BYTES).read_line(&mut line)? == 0 {
            return Ok(None);
        }
        let line = line.trim();
        if let Some((name, value)) = line.split_once(':') {
            if name.eq_ignore_ascii_case("content-length") {
                body_length = Some(parse_length(value)?);
            }
        } else if let Some(length) = body_length {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            return Ok(Some(body));
        } else if !line.is_empty() {
            return Err(io::Error::other("expected a Content-Length header"));
        }
    }
}

fn parse_length(text: &str) -> io::Result<u64> {
    match text.trim().parse() {
        Ok(length) if length <= MAX_BODY_BYTES => Ok(length),
        _ => Err(io::Error::other("a message has a bad Content-Length")),
    }
}

/// The name of what a request asks for.
pub(super) fn command(request: &Value) -> &str {
    request["command"].as_str().unwrap_or_default()
}

pub(super) struct Writer<'a> {
    output: &'a mut dyn Write,
    messages_sent: u64,
}

impl<'a> Writer<'a> {
    pub(super) fn new(output: &'a mut dyn Write) -> Self {
        Writer { output, messages_sent: 0 }
    }

    fn send(&mut self, mut message: Value) -> io::Result<()> {
        self.messages_sent += 1;
        message["seq"] = self.messages_sent.into();
        let text = message.to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{text}", text.len())?;
        self.output.flush()
    }

    pub(super) fn event(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.send(json!({"type": "event", "event": event, "body": body}))
    }

    pub(super) fn output(&mut self, category: &str, text: &str) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.event("output", json!({"category": category, "output": text}))
    }

    pub(super) fn respond(
        &mut self,
        request: &Value,
        result: Result<Value, String>,
    ) -> io::Result<()> {
        let mut response = json!({
            "type": "response",
            "request_seq": request["seq"],
            "command": request["command"],
            "success": result.is_ok(),
        });
        match result {
            Ok(body) => response["body"] = body,
            Err(message) => {
                response["message"] = message.into();
                response["body"] = json!({});
            }
        }
        self.send(response)
    }

    /// Responds with a success that has nothing to tell.
    pub(super) fn acknowledge(&mut self, request: &Value) -> io::Result<()> {
        self.respond(request, Ok(json!({})))
    }
}
