//! `why` with no argument: explaining a failure, and following the chain of its causes further.

use std::collections::BTreeSet;

use ebbvm_machine::bytecode::{Pc, Role};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind};
use ebbvm_machine::{
    Blocked, Ending, Error, Location, ProcessId, ProcessNumber, ProcessView, Status,
};

use super::accesses::describe_access;
use super::diagnosis::{Diagnosis, diagnose};
use super::explanation::{Clue, Explanation, Inquiry};
use super::facts::{Action, Fact, Need};
use super::named_values::locations_named_in;
use super::refusal::Reply;
use super::slice::Slicer;
use super::state::{Session, span};

/// An answer has about so many clues.
const CLUES_AT_ONCE: usize = 8;

/// Of the way from a failure to its cause, so many clues are shown at each end.
const CLUES_AT_EACH_END: usize = 2;

/// The most processes of a deadlock or a hang that are looked into.
const MOST_PROCESSES: usize = 200;

/// The most clues that are kept for later answers.
const MOST_KEPT: usize = 1000;

/// What has come of a slice.
#[derive(Default)]
struct Findings {
    cause: Option<String>,
    ring: Vec<(ProcessNumber, String)>,
    /// The clues to show first.
    shown: Vec<Clue>,
    rest: Vec<Clue>,
}

impl Session<'_> {
    pub(super) fn why_failure(&mut self) -> Reply {
        let mut findings = match self.inquiry.take() {
            None => {
                self.complete_run()?;
                let refusal = "the run has not failed; `why PLACE` tells how a place got its value";
                self.investigate()?.ok_or(refusal)?
            }
            Some(Inquiry::Write { location, step }) => self.investigate_write(location, step)?,
            Some(Inquiry::Clues(mut shown)) => {
                let rest = shown.split_off(shown.len().min(CLUES_AT_ONCE));
                Findings { shown, rest, ..Findings::default() }
            }
        };
        let rest = std::mem::take(&mut findings.rest);
        let mut text = self.explanation(findings).to_string();
        if text.is_empty() {
            text = "nothing earlier has led to it\n".into();
        } else if !rest.is_empty() {
            text += "`why` again goes further back\n";
        }
        self.inquiry = Some(Inquiry::Clues(rest));
        Ok(text)
    }

    /// Why the run fails, if it is known to.
    pub fn explain_failure(&mut self) -> Result<Option<Explanation>, Error> {
        Ok(self.investigate()?.map(|findings| self.explanation(findings)))
    }

    fn explanation(&self, Findings { cause, ring, mut shown, .. }: Findings) -> Explanation {
        shown.sort_by(|a, b| (a.point, &a.process).cmp(&(b.point, &b.process)));
        let clues = shown.into_iter().map(|clue| (self.step_name(clue.point), clue));
        Explanation { cause, clues: clues.collect(), ring }
    }

    fn investigate(&mut self) -> Result<Option<Findings>, Error> {
        self.visit(self.timeline.end(), |session| {
            let Some((ending, culprit)) = session.timeline.ending().cloned() else {
                return Ok(None);
            };
            let mut slicer = Slicer::new(session.timeline.bytecode(), session.source);
            let blocked = match (ending.status, culprit) {
                (Status::Finished, _) => return Ok(None),
                (Status::Assertion | Status::Error, Some(culprit)) => {
                    session.start_from_failure(&mut slicer, &ending, culprit);
                    Vec::new()
                }
                _ => session.start_from_standstill(&mut slicer, &ending),
            };
            slicer.run(&mut session.timeline)?;
            let spin = ending.status.is_hang() || matches!(ending.status, Status::Limit(_));
            Ok(Some(select(&slicer.facts, diagnose(&slicer.facts, &blocked, spin))))
        })
    }

    fn investigate_write(&mut self, location: Location, step: i64) -> Result<Findings, Error> {
        self.visit(step + 1, |session| {
            let mut slicer = Slicer::new(session.timeline.bytecode(), session.source);
            let root = session.timeline.view(ProcessId::ROOT).expect("process 0 is live");
            let need =
                slicer.start_from(ProcessId::ROOT, clue_at(root, step + 1, 0, String::new()));
            slicer.want(location, need);
            slicer.run(&mut session.timeline)?;
            let mut findings = select(&slicer.facts, diagnose(&slicer.facts, &[], false));
            // The write has been shown, and what it was sought for is nothing that a process did.
            let has_cause = findings.cause.is_some();
            findings.shown.retain(|clue| clue.point < step || clue.point == step && has_cause);
            Ok(findings)
        })
    }

    fn start_from_failure(&mut self, slicer: &mut Slicer, ending: &Ending, culprit: ProcessId) {
        let (write, freed) = self.failing_accesses();
        let Some(view) = self.timeline.view(culprit) else { return };
        let calls = ending.culprit.as_ref().map_or(&[][..], |culprit| &culprit.calls);
        let values =
            self.host.compared_values(ending).map_or(String::new(), |values| format!(": {values}"));
        let text = match (ending.breach, write) {
            (Some(breach), Some(write)) => {
                format!("{write}, which breaks the invariant on line {}{values}", breach.line)
            }
            (Some(breach), None) => format!("breaks the invariant on line {}{values}", breach.line),
            (None, _) if ending.status == Status::Assertion => {
                format!("fails the assertion{values}")
            }
            (None, _) => format!("fails: {}", ending.message),
        };
        let location = match ending.breach {
            Some(breach) => Some(breach.step),
            None => calls.first().map(|call| call.location).filter(|location| location.line > 0),
        };
        let line = location.map_or(view.line(), |location| location.line);
        let need = slicer.start_from(culprit, clue_at(view, self.timeline.now(), line, text));
        if let Some(object) = freed.and_then(Location::object) {
            slicer.want(Location::whole(object), need);
        }
        if let Some(invariant) = calls.iter().find(|call| call.is_invariant)
            && let Some(outermost) = view.frames().last()
        {
            let text = &self.source.text()[span(invariant.location).range()];
            for (_, location) in locations_named_in(text, outermost) {
                slicer.want(location, need);
            }
        }
        slicer.follow_statement(view, location.map(span), need);
        slicer.follow_tests(view, need.fact);
    }

    /// What the step that fails writes before it does, and the freed location that it tries to use.
    fn failing_accesses(&mut self) -> (Option<String>, Option<Location>) {
        let mut write = None;
        let mut freed = None;
        let mut on_event = |&Event { view, kind, .. }: &Event| {
            match kind {
                EventKind::Memory(access) if access.writes => {
                    write = describe_access(view, &access)
                }
                EventKind::UseAfterFree(access) => freed = Some(access.location),
                _ => {}
            }
            false
        };
        let instructions = &|_: Pc, role: Role| role.takes_turn() || role == Role::Store;
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline.show_failing_step(&mut filter);
        (write, freed)
    }

    /// Starts from each process that waits or spins, and gives those that wait.
    fn start_from_standstill(&mut self, slicer: &mut Slicer, ending: &Ending) -> Vec<Blocked> {
        let hanging = ending.hang.as_ref().map(|hang| &hang.processes);
        let hanging_as = |view: ProcessView| {
            let number = view.number().to_string();
            hanging?.iter().find(|hanging| hanging.process == number)
        };
        let is_involved = |view: &ProcessView| {
            !self.timeline.has_ended(view.id())
                && !self.timeline.is_suspended(view.id())
                && (hanging.is_none() || hanging_as(*view).is_some())
        };
        let involved = self.timeline.processes().into_iter().filter(is_involved);
        let involved: Vec<ProcessId> = involved.map(ProcessView::id).take(MOST_PROCESSES).collect();
        let waits = self.waits(&involved);
        let obstacles = self.timeline.obstacles(&involved);
        let mut all_blocked = Vec::new();
        for ((&process, wait), obstacle) in involved.iter().zip(waits).zip(obstacles) {
            let view = self.timeline.view(process).expect("it is live");
            let spins_at = hanging_as(view).filter(|hanging| hanging.blocked.is_none());
            let (line, text) = match (spins_at, wait) {
                (Some(hanging), _) => (hanging.line, "goes round this loop for ever".into()),
                (None, Some(wait)) => (view.line(), wait),
                (None, None) => {
                    let reason = hanging_as(view).and_then(|hanging| hanging.blocked.clone());
                    (view.line(), reason.unwrap_or("has got this far".into()))
                }
            };
            let need = slicer.start_from(process, clue_at(view, self.timeline.now(), line, text));
            slicer.follow_tests(view, need.fact);
            if let Some(blocked) = obstacle.filter(|_| spins_at.is_none()) {
                want_awaited(slicer, view, &blocked, need);
                all_blocked.push(blocked);
            }
        }
        all_blocked
    }
}

fn clue_at(view: ProcessView, point: i64, line: u32, text: String) -> Clue {
    Clue { point, process: view.number(), line, text, is_stale: false }
}

fn want_awaited(slicer: &mut Slicer, view: ProcessView, blocked: &Blocked, need: Need) {
    for location in blocked.locations.iter().copied().chain(view.condition(view.frame().pc)) {
        slicer.want(location, need);
    }
}

/// Splits a slice into the clues to show first and the others.
fn select(facts: &[Fact], diagnosis: Option<Diagnosis>) -> Findings {
    let mut others: Vec<usize> = (0..facts.len()).collect();
    others.sort_by_key(|index| (facts[*index].is_minor(), facts[*index].distance));
    let Some(Diagnosis { cause, evidence, stale, ring }) = diagnosis else {
        let endings = facts.iter().filter(|fact| fact.action == Action::Ending).count();
        // Of many processes that wait, some are shown with what they wait for.
        others.retain(|index| *index < CLUES_AT_ONCE / 2 || *index >= endings);
        let is_major = |index: &&usize| !facts[**index].is_minor();
        let is_shared = |fact: &Fact| matches!(fact.action, Action::Read | Action::SharedWrite(_));
        let first = match facts.iter().any(is_shared) {
            true => others.iter().take(CLUES_AT_ONCE).take_while(is_major).count(),
            false => CLUES_AT_ONCE,
        };
        let mut clues = others.into_iter().map(|index| facts[index].clue.clone());
        let shown = clues.by_ref().take(first).collect();
        return Findings { shown, rest: clues.take(MOST_KEPT).collect(), ..Findings::default() };
    };
    let ancestors = std::iter::successors(facts[evidence[0]].parent, |index| facts[*index].parent);
    let mut way: Vec<usize> = ancestors.filter(|index| !facts[*index].is_minor()).collect();
    if way.len() > 2 * CLUES_AT_EACH_END {
        way.drain(CLUES_AT_EACH_END..way.len() - CLUES_AT_EACH_END);
    }
    let chosen: BTreeSet<usize> = evidence.into_iter().chain(way).collect();
    let clue =
        |index: &usize| Clue { is_stale: stale.contains(index), ..facts[*index].clue.clone() };
    let mut shown: Vec<Clue> = chosen.iter().map(clue).collect();
    for overwrite in stale.iter().filter_map(|index| facts[*index].overwrite.as_ref()) {
        if shown.iter().all(|clue| clue.point != overwrite.point) {
            shown.push(overwrite.clone());
        }
    }
    others.retain(|index| shown.iter().all(|clue| clue.point != facts[*index].clue.point));
    Findings {
        cause: Some(cause),
        ring,
        shown,
        rest: others.iter().take(MOST_KEPT).map(clue).collect(),
    }
}
