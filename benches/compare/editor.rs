//! The language server, from an edit to its diagnostics.

use std::io::{BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use ebbvm_debugger::dap::read_message;
use serde_json::{Value, json};

use crate::measure::Bench;

const EDITS: usize = 101;

/// Both programs have 1,000 lines. The edits are on the last.
fn block_program() -> String {
    let routine = |n| {
        format!(
            "proc put{n}(ref cell, k) is\n    var node = Node(k, nil);\n    lock m;\n    while cell > k do\n        \
             cond_wait(c, m)\n    od;\n    node.next = top; top = node;\n    notify_all(c); unlock m\nend\n"
        )
    };
    let calls = (0..99).map(|n| format!("par put{n}(x, 1) || put{n}(x, 2) rap;\n"));
    let routines: String = (0..99).map(routine).collect();
    let head =
        "record Node(value, next);\nvar x, top, m, c;\n".to_string() + &"// A comment.\n".repeat(7);
    head + &routines + &calls.collect::<String>() + "x += "
}

fn roopl_program() -> String {
    let class = |n| {
        format!(
            "class C{n}\n    int v\n    C{n} next\n    method add(int k)\n        if next = nil then\n            \
             v += k\n        else\n            call next::add(k + 1)\n        fi next = nil\n"
        )
    };
    (0..111).map(class).collect::<String>() + "class Main int x method main() x += "
}

/// The milliseconds that each edit takes, in order of size.
fn time_edits(start: &str, endings: [&str; 2]) -> Vec<f64> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ebb"));
    let mut server =
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = server.stdin.take().unwrap();
    let mut output = BufReader::new(server.stdout.take().unwrap());
    let mut exchange = move |message: Value| -> Value {
        let body = message.to_string();
        input
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .unwrap();
        serde_json::from_slice(&read_message(&mut output).unwrap().unwrap()).unwrap()
    };
    exchange(json!({"id": 1, "method": "initialize"}));
    let document = json!({"uri": "file:///a", "text": ""});
    exchange(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
    let mut times = Vec::new();
    for ending in endings.iter().cycle().take(EDITS) {
        let params = json!({"textDocument": document, "contentChanges": [{"text": format!("{start}{ending}")}]});
        let began = Instant::now();
        let answer = exchange(json!({"method": "textDocument/didChange", "params": params}));
        times.push(1000.0 * began.elapsed().as_secs_f64());
        let has_error = answer["params"]["diagnostics"][0]["severity"] == 1;
        assert_eq!(has_error, ending.starts_with('+'), "{answer}");
    }
    drop(exchange);
    server.wait().unwrap();
    times.sort_by(f64::total_cmp);
    times
}

pub(crate) fn diagnostics(bench: &Bench) {
    println!(
        "| 1,000 lines | The edit leaves | Median | Slowest | Ratio to `ebb check` |\n|---|---|--:|--:|--:|"
    );
    for (language, start) in [("Block language", block_program()), ("ROOPL++", roopl_program())] {
        assert_eq!(start.lines().count(), 1000);
        bench.write("edited", &format!("{start}1"));
        let [check] = bench.medians(["ebb check edited"]);
        for (state, endings) in [("No error", ["1", "2"]), ("An error", ["+", "++"])] {
            let times = time_edits(&start, endings);
            let median = times[EDITS / 2];
            let ratio = median / 1000.0 / check.seconds;
            println!(
                "| {language} | {state} | {median:.1} ms | {:.1} ms | {ratio:.2} |",
                times[EDITS - 1]
            );
        }
    }
}
