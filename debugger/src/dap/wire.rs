//! The framing of the Debug Adapter Protocol.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

/// No request of the protocol comes near this.
const LONGEST: u64 = 16 << 20;

/// The next message, or `None` at the end of the input.
pub(super) fn read(input: &mut impl BufRead) -> io::Result<Option<Value>> {
    let mut length = None;
    loop {
        let mut header = String::new();
        if input.by_ref().take(1024).read_line(&mut header)? == 0 {
            return Ok(None);
        }
        match (header.trim().split_once(':'), length) {
            (Some((name, value)), _) if name.eq_ignore_ascii_case("content-length") => {
                let value = value.trim().parse().ok().filter(|length| *length <= LONGEST);
                length = Some(
                    value.ok_or_else(|| io::Error::other("a message has a bad Content-Length"))?,
                );
            }
            (None, Some(length)) => return Ok(Some(serde_json::from_reader(input.take(length))?)),
            (None, None) if !header.trim().is_empty() => {
                return Err(io::Error::other("expected a Content-Length header"));
            }
            _ => {}
        }
    }
}

pub(super) struct Writer<'a> {
    pub(super) output: &'a mut dyn Write,
    pub(super) sent: u64,
}

impl Writer<'_> {
    fn send(&mut self, mut message: Value) -> io::Result<()> {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let text = message.to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{text}", text.len())?;
        self.output.flush()
    }

    pub(super) fn event(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.send(json!({"type": "event", "event": event, "body": body}))
    }

    pub(super) fn respond(
        &mut self,
        request: &Value,
        result: Result<Value, String>,
    ) -> io::Result<()> {
        let mut response = json!({"type": "response", "request_seq": request["seq"], "command": request["command"], "success": result.is_ok()});
        match result {
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        self.send(response)
    }
}
