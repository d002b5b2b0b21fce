//! `probe`: the hits of a probe over the whole run.

use ebbvm_compiler::printable;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};

use super::{Reply, Session, Woven};

/// Further hits are only counted.
const MOST_HITS: usize = 1000;

impl Session<'_> {
    pub(super) fn probe(&mut self, text: &str) -> Reply {
        let Woven { bytecode, warnings, scratch } = self.host.weave(text)?;
        let (mut rows, mut hits) = (Vec::<String>::new(), 0usize);
        let mut on_event = |Event { view, step, kind }: &Event| {
            let EventKind::AdviceOutput(pc) = *kind else { return false };
            let (said, line) = (view.said(pc), bytecode.site(pc).location.line);
            let line = if line > 0 { line } else { view.line() };
            hits += usize::from(said.as_ref().is_some_and(Vec::is_empty));
            match (said.filter(|_| hits <= MOST_HITS), rows.last_mut()) {
                (Some(said), _) if said.is_empty() => {
                    rows.push(format!("step {step}, process {}, line {line}", view.number()))
                }
                (Some(said), Some(row)) if row.len() < 1 << 16 => {
                    for line in String::from_utf8_lossy(&said).lines().filter(|it| !it.is_empty()) {
                        *row += if row.contains(':') { "\n  " } else { ": " };
                        *row += &printable(line);
                    }
                }
                _ => {}
            }
            false
        };
        let is_late = |pc| bytecode.site(pc).advice.is_some_and(|advice| advice.late);
        let instructions = &|pc, role| role == Role::AdviceOutput && is_late(pc);
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        let failure = self.timeline.probe(&bytecode, &scratch, &mut filter)?;
        rows.splice(..0, warnings.iter().map(|warning| format!("warning: {}", printable(warning))));
        rows.extend((hits > MOST_HITS).then(|| format!("… and {} more", hits - MOST_HITS)));
        rows.push(match failure {
            Some((step, ending)) => {
                format!("the probe fails at step {step}: {}", printable(&ending.message))
            }
            None => format!("{hits} hit{}", if hits == 1 { "" } else { "s" }),
        });
        Ok(rows.join("\n") + "\n")
    }
}
