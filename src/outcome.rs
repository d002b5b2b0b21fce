//! How a run ended.

use std::sync::Arc;

use ebbvm_compiler as compiler;
use ebbvm_machine::{self as machine, Blocked, Breach, Ending, Limit, Occasion, Waiting};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use crate::mismatch::Mismatch;
use crate::texts::Texts;
use crate::{Diagnostic, Value, Vars, report};

/// The ways in which a run can end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// Every process ran to its end.
    Finished,
    /// An assertion failed.
    Assertion,
    /// A run-time error, such as a division by zero.
    Error,
    /// Every live process was blocked.
    Deadlock,
    /// A limit was reached, or the run was interrupted.
    Limit,
    /// A search has found that the run can go on for ever with no process making progress.
    Livelock,
    /// A search has found that it can go on for ever with some process making none, while others do.
    Starvation,
    /// It finished, with an output that the specification of a search cannot finish with.
    Mismatch,
}

/// The end of a run. It serializes as the JSON that `ebb run --json` prints.
#[derive(Clone, Debug)]
pub struct Outcome {
    ending: Ending,
    vars: Vars,
    output: String,
    texts: Arc<Texts>,
    pub(crate) mismatch: Option<Mismatch>,
}

impl Outcome {
    pub(crate) fn new(mut ending: Ending, output: Vec<u8>, texts: &Arc<Texts>) -> Outcome {
        let vars = Vars::new(std::mem::take(&mut ending.results));
        let output = String::from_utf8(output)
            .unwrap_or_else(|bytes| String::from_utf8_lossy(bytes.as_bytes()).into_owned());
        Outcome { ending, vars, output, texts: texts.clone(), mismatch: None }
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        match self.ending.status {
            machine::Status::Finished if self.mismatch.is_some() => Status::Mismatch,
            machine::Status::Finished => Status::Finished,
            machine::Status::Assertion => Status::Assertion,
            machine::Status::Error => Status::Error,
            machine::Status::Deadlock => Status::Deadlock,
            machine::Status::Livelock => Status::Livelock,
            machine::Status::Starvation => Status::Starvation,
            machine::Status::Limit(_) => Status::Limit,
        }
    }

    /// Whether the limit that ended the run was an interrupt.
    pub fn interrupted(&self) -> bool {
        self.ending.status == machine::Status::Limit(Limit::Interrupt)
    }

    /// For a livelock or starvation, whether no schedule can end it.
    pub fn is_certain(&self) -> Option<bool> {
        self.ending.hang.as_ref().map(|hang| hang.certain)
    }

    /// What a failed assertion has compared, in words.
    pub(crate) fn compared_values(&self) -> Option<String> {
        report::compared_values(&self.ending)
    }

    /// Whether the failure was in the advice of a probe, and not in the program.
    pub(crate) fn failed_in_advice(&self) -> bool {
        self.ending.advice.is_some()
    }

    /// The last values of the outermost variables. There are none unless the run finished.
    pub fn vars(&self) -> &Vars {
        &self.vars
    }

    /// What the program printed, unless that went to [`Options::output`](crate::Options::output).
    pub fn output(&self) -> &str {
        &self.output
    }

    /// The line at which a process failed or was stopped.
    pub fn line(&self) -> Option<u32> {
        let culprit = self.ending.culprit.as_ref()?;
        Some(report::innermost_in_source(culprit)?.line)
    }

    /// The process that failed or was stopped, such as `0.1`.
    pub fn process(&self) -> Option<String> {
        self.ending.culprit.as_ref().map(|culprit| culprit.process.to_string())
    }

    /// One line on why the run did not finish.
    pub fn message(&self) -> Option<String> {
        let of_mismatch = self.mismatch.as_ref().map(|mismatch| mismatch.message(&self.output));
        of_mismatch.or_else(|| report::message(&self.ending))
    }

    /// Warnings about ROOPL++ statements that lost information, at most one for each line.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |(location, message): &(_, String)| {
            compiler::Diagnostic::warning(report::span(*location), message)
        };
        Diagnostic::all(self.ending.warnings.iter().map(warning).collect(), &self.texts)
    }

    /// Why the run did not finish, for a terminal: the source line and the call stack, or who
    /// waits for whom.
    pub fn render(&self, colour: bool) -> Option<String> {
        if let Some(mismatch) = &self.mismatch {
            let message = mismatch.message(&self.output);
            return Some(
                format!("error: {message}\n") + &report::join(mismatch.rows(&self.output)),
            );
        }
        report::render(&self.ending, &self.texts, colour)
    }
}

fn blocked_json(blocked: &Blocked) -> serde_json::Value {
    let operation = match blocked.waiting {
        Waiting::Lock => "lock",
        Waiting::Semaphore => "wait",
        Waiting::Block => blocked.block.as_ref().map_or("atomic", |block| &block.keyword),
        Waiting::Condition => "cond_wait",
        Waiting::Send | Waiting::Handover => "send",
        Waiting::Receive => "receive",
    };
    let mut object = json!({
        "process": blocked.process.to_string(),
        "line": blocked.location.line,
        "operation": operation,
        "variable": blocked.place,
        "holder": blocked.holder.as_ref().map(ToString::to_string),
    });
    if blocked.is_daemon {
        object["daemon"] = true.into();
    }
    if let Some(block) = &blocked.block {
        let reads = block
            .reads
            .iter()
            .map(|(name, value)| json!({"variable": name, "value": Value::new(value.clone())}));
        object["stops_at"] = block.stops_at.line.into();
        object["reads"] = reads.collect();
    }
    object
}

fn breach_json(breach: Breach) -> serde_json::Value {
    let step = match breach.occasion {
        Occasion::Fork => "par",
        Occasion::Write => "write",
        Occasion::Block => "atomic",
    };
    json!({
        "line": breach.line,
        "step": step,
        "step_line": breach.step.line,
    })
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("status", &self.status())?;
        if let Some(line) = self.line() {
            object.serialize_entry("line", &line)?;
        }
        match self.message() {
            None => object.serialize_entry("vars", &self.vars)?,
            Some(message) => object.serialize_entry("message", &message)?,
        }
        if let Some(culprit) = &self.ending.culprit {
            let calls = culprit.calls.iter().map(|call| {
                json!({
                    "routine": call.routine,
                    "line": call.location.line,
                    "backward": call.backward,
                })
            });
            object.serialize_entry("process", &culprit.process.to_string())?;
            object.serialize_entry("stack", &calls.collect::<Vec<_>>())?;
        }
        if !self.ending.values.is_empty() {
            let entry = |(source, value): &(String, machine::Datum)| json!({"expression": source, "value": Value::new(value.clone())});
            let values: Vec<_> = self.ending.values.iter().map(entry).collect();
            object.serialize_entry("values", &values)?;
        }
        if let Some(breach) = self.ending.breach {
            object.serialize_entry("invariant", &breach_json(breach))?;
        }
        if let Some(advice) = self.ending.advice {
            let name = self.texts.of(Some(advice.source)).name();
            let line = advice.location.line;
            object.serialize_entry("probe", &json!({"name": name, "line": line}))?;
        }
        if self.status() == Status::Deadlock {
            let blocked = self.ending.blocked.iter().map(blocked_json);
            object.serialize_entry("blocked", &blocked.collect::<Vec<_>>())?;
        }
        if let Some(mismatch) = &self.mismatch {
            object.serialize_entry("mismatch", mismatch)?;
        }
        if let Some(hang) = &self.ending.hang {
            object.serialize_entry("certain", &hang.certain)?;
            object.serialize_entry("processes", &hang.processes)?;
        }
        if !self.ending.warnings.is_empty() {
            object.serialize_entry("warnings", &self.warnings())?;
        }
        object.serialize_entry("output", &self.output)?;
        object.end()
    }
}
