//! What `ebb serve` answers, and to whom. The page itself is tested in a browser, in tests/browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use crate::support::{Desk, examples};

struct Served {
    child: Child,
    host: String,
}

impl Served {
    fn start(desk: &Desk, arguments: &str) -> Served {
        let mut command = desk.command(&format!("serve --port 0 {arguments}"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        Served { child, host: line.split('/').nth(2).unwrap().into() }
    }

    /// Gives the head of the answer, and the rest to be read.
    fn get(&self, path: &str, headers: &str) -> (String, BufReader<TcpStream>) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let mut head = String::new();
        write!(stream, "GET {path} HTTP/1.1\r\n{}\r\n", headers.replace("OWN", &self.host))
            .unwrap();
        let mut answer = BufReader::new(stream);
        while answer.read_line(&mut head).unwrap() > 2 {}
        (head, answer)
    }

    fn status(&self, path: &str, headers: &str) -> u16 {
        self.get(path, headers).0.split(' ').nth(1).unwrap().parse().unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

const UPGRADE: &str = "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
    Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let served = Served::start(&Desk::new(), "");
    assert!(served.host.starts_with("127.0.0.1:"));
    let own = ["Host: OWN\r\n", "Host: OWN\r\nOrigin: http://OWN\r\n", "Host: localhost:9\r\n"];
    let foreign = [
        "",
        "Host: example.test\r\n",
        "Host: localhost.example.test:80\r\n",
        "Host: example.test\r\nOrigin: http://example.test\r\n",
        "Host: OWN\r\nHost: example.test\r\n",
        "Host: OWN\r\nOrigin: http://example.test\r\n",
        "Host: OWN\r\nOrigin: http://127.0.0.1:9\r\n",
        "Host: OWN\r\nOrigin: null\r\n",
    ];
    let statuses = |headers: &str| {
        [served.status("/", headers), served.status("/socket", &format!("{headers}{UPGRADE}"))]
    };
    for headers in &own {
        assert_eq!(statuses(headers), [200, 101], "{headers}");
    }
    for headers in &foreign {
        assert_eq!(statuses(headers), [403, 403], "{headers}");
    }
}

#[test]
fn it_serves_the_page_and_no_other_file() {
    let desk = Desk::with("own.par", "skip");
    desk.write("other.par", "skip");
    let served = Served::start(&desk, "own.par");
    for path in ["/other.par", "/../other.par", "/%2e%2e/other.par", "/own.par"] {
        assert_eq!(served.status(path, "Host: OWN\r\n"), 404, "{path}");
    }
    let head = served.get("/main.js", "Host: OWN\r\n").0;
    assert!(head.contains("text/javascript") && head.contains("default-src 'self'"), "{head}");
}

#[test]
fn every_example_is_offered() {
    let served = Served::start(&Desk::new(), "");
    let mut socket = served.get("/socket", &format!("Host: OWN\r\n{UPGRADE}")).1;
    // In the header of a frame, 126 announces a length of two bytes, and 127 one of eight.
    let mut header = [0; 2];
    socket.read_exact(&mut header).unwrap();
    let mut length = [0; 8];
    let width = if header[1] == 126 { 2 } else { 8 };
    socket.read_exact(&mut length[8 - width..]).unwrap();
    let mut greeting = String::new();
    socket.take(u64::from_be_bytes(length)).read_to_string(&mut greeting).unwrap();
    for example in examples() {
        let (_, file) = example.rsplit_once('/').unwrap();
        assert!(greeting.contains(&format!("{file:?}")), "{example}");
    }
}

#[test]
fn a_taken_port_or_a_missing_file_is_bad_usage() {
    let desk = Desk::new();
    let served = Served::start(&desk, "");
    let taken = desk.ebb(&format!("serve --port {}", served.host.rsplit(':').next().unwrap()));
    assert!(taken.code == 2 && taken.err.contains("cannot listen on port"), "{taken:?}");
    let missing = desk.ebb("serve --port 0 missing.par");
    assert!(
        missing.code == 2 && missing.out.is_empty() && missing.err.contains("missing.par"),
        "{missing:?}"
    );
}
