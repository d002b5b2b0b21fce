//! The `probe` command, which runs the program again with one more probe and lists its hits.

use ebbvm_compiler::printable;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};

use super::host::Woven;
use super::refusal::Reply;
use super::state::Session;

/// Hits beyond this number are only counted.
const MAX_HITS: usize = 1000;
/// Once a hit has printed this many bytes, the rest is dropped.
const MAX_HIT_BYTES: usize = 1 << 16;

impl Session<'_> {
    pub(super) fn probe(&mut self, text: &str) -> Reply {
        let Woven { bytecode, warnings, scratch } = self.host.weave(text)?;
        let mut hits = Vec::new();
        let mut count = 0;
        let mut on_event = |&Event { view, step, kind }: &Event| {
            let EventKind::AdviceOutput(pc) = kind else { return false };
            let Some(output) = view.said(pc) else { return false };
            // The probe announces each hit with an empty output, ahead of what it prints there.
            if output.is_empty() {
                count += 1;
                if count <= MAX_HITS {
                    let line = bytecode.site(pc).location.line;
                    let line = if line > 0 { line } else { view.line() };
                    hits.push(format!("step {step}, process {}, line {line}", view.number()));
                }
            } else if count <= MAX_HITS
                && let Some(hit) = hits.last_mut()
            {
                append_output(hit, &output);
            }
            false
        };
        let is_new_probe = |pc| bytecode.site(pc).advice.is_some_and(|advice| advice.late);
        let mut filter = EventFilter {
            instructions: &|pc, role| role == Role::AdviceOutput && is_new_probe(pc),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        let failure = self.timeline.probe(&bytecode, &scratch, &mut filter)?;

        let mut rows: Vec<String> =
            warnings.iter().map(|warning| format!("warning: {}", printable(warning))).collect();
        rows.extend(hits);
        if count > MAX_HITS {
            rows.push(format!("… and {} more", count - MAX_HITS));
        }
        rows.push(match failure {
            Some((step, ending)) => {
                format!("the probe fails at step {step}: {}", printable(&ending.message))
            }
            None if count == 1 => "1 hit".into(),
            None => format!("{count} hits"),
        });
        Ok(rows.join("\n") + "\n")
    }
}

/// Adds what the probe printed to the row of a hit. The first line goes after a colon, and the
/// others below it.
fn append_output(hit: &mut String, output: &[u8]) {
    if hit.len() >= MAX_HIT_BYTES {
        return;
    }
    for line in String::from_utf8_lossy(output).lines().filter(|line| !line.is_empty()) {
        *hit += if hit.contains(':') { "\n  " } else { ": " };
        *hit += &printable(line);
    }
}
