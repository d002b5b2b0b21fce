//! Naming the cause of a failure, by looking for the classic faults in its slice.

use std::collections::{BTreeMap, HashMap};

use ebbvm_machine::bytecode::AccessKind;
use ebbvm_machine::{Blocked, ProcessNumber, Waiting};

use super::facts::{Action, Fact};

/// A cause names no more processes than this.
const MOST_NAMED: usize = 8;

pub(super) struct Diagnosis {
    pub(super) cause: String,
    /// The facts that show it.
    pub(super) evidence: Vec<usize>,
    /// The reads among them that are stale.
    pub(super) stale: Vec<usize>,
    pub(super) ring: Vec<(ProcessNumber, String)>,
}

impl Diagnosis {
    fn new(cause: String, evidence: Vec<usize>) -> Option<Diagnosis> {
        Some(Diagnosis { cause, evidence, stale: Vec::new(), ring: Vec::new() })
    }
}

/// A read that was out of date when its process acted on it.
struct StaleRead<'a> {
    index: usize,
    read: &'a Fact,
    consumer: &'a Fact,
    overwriter: &'a ProcessNumber,
}

impl StaleRead<'_> {
    fn diagnosis(&self, cause: String) -> Option<Diagnosis> {
        let evidence = vec![self.read.consumer, self.index];
        Some(Diagnosis { cause, evidence, stale: vec![self.index], ring: Vec::new() })
    }

    fn is_written_back(&self) -> bool {
        self.read.location == self.consumer.location
    }

    fn feeds(&self, kind: AccessKind) -> bool {
        self.consumer.action == Action::SharedWrite(kind)
    }
}

/// The stale reads, the nearest to the failure first.
fn stale_reads(facts: &[Fact]) -> Vec<StaleRead<'_>> {
    let stale = facts.iter().enumerate().filter_map(|(index, read)| {
        let overwrite = read.overwrite.as_ref()?;
        Some(StaleRead {
            index,
            read,
            consumer: &facts[read.consumer],
            overwriter: &overwrite.process,
        })
    });
    let mut stale: Vec<StaleRead> = stale.collect();
    stale.sort_by_key(|stale| stale.read.distance);
    stale
}

/// The most telling fault in a slice. `blocked` are the processes that wait for good. Where some `spin`,
/// a stale test is what the loop is there for, and no fault.
pub(super) fn diagnose(facts: &[Fact], blocked: &[Blocked], spin: bool) -> Option<Diagnosis> {
    let stale = stale_reads(facts);
    circular_wait(facts, blocked)
        .or_else(|| abandoned_lock(facts, blocked))
        .or_else(|| lost_wake_up(facts, blocked))
        .or_else(|| aba(facts, &stale))
        .or_else(|| lost_update(&stale))
        .or_else(|| use_after_free(facts))
        .or_else(|| other_stale_read(&stale).filter(|_| !spin))
}

fn lost_update(stale: &[StaleRead]) -> Option<Diagnosis> {
    let found = stale.iter().find(|stale| {
        stale.feeds(AccessKind::Write) && stale.is_written_back() && !stale.read.is_tested
    })?;
    let StaleRead { read: Fact { place, clue, .. }, overwriter, .. } = found;
    let process = &clue.process;
    found.diagnosis(format!(
        "lost update: process {overwriter} changed {place} after process {process} had read it, \
         and {process} then wrote over that change"
    ))
}

/// A `cas` has succeeded although its expected value was stale, and so was another of its inputs.
fn aba(facts: &[Fact], stale: &[StaleRead]) -> Option<Diagnosis> {
    let of_cas = || stale.iter().filter(|stale| stale.feeds(AccessKind::Cas));
    let expectations = of_cas().filter(|stale| stale.is_written_back());
    let expectations: HashMap<usize, usize> =
        expectations.map(|stale| (stale.read.consumer, stale.index)).collect();
    let found = of_cas().find(|stale| {
        !stale.is_written_back() && expectations.contains_key(&stale.read.consumer)
    })?;
    let cas = found.read.consumer;
    let expectation = expectations[&cas];
    let restores = |fact: &Fact| {
        fact.parent == Some(cas)
            && fact.location == found.consumer.location
            && matches!(fact.action, Action::SharedWrite(_))
    };
    let mut evidence = vec![cas, expectation, found.index];
    evidence.extend(facts.iter().position(restores));
    let cause = format!(
        "ABA: {} changed and changed back, so the cas of process {} succeeded although its read \
         of {} was out of date",
        found.consumer.place, found.read.clue.process, found.read.place
    );
    Some(Diagnosis { cause, evidence, stale: vec![expectation, found.index], ring: Vec::new() })
}

fn other_stale_read(stale: &[StaleRead]) -> Option<Diagnosis> {
    // A `cas` has checked again what it expected.
    let found =
        stale.iter().find(|stale| !(stale.feeds(AccessKind::Cas) && stale.is_written_back()))?;
    let StaleRead { read: Fact { place, clue, is_tested, .. }, overwriter, .. } = found;
    let process = &clue.process;
    found.diagnosis(if *is_tested {
        format!(
            "stale test: process {overwriter} changed {place} after process {process} had tested \
             it, and before {process} acted on that test"
        )
    } else {
        format!(
            "stale read: process {overwriter} changed {place} after process {process} had read \
             it, and {process} went on with the old value"
        )
    })
}

fn use_after_free(facts: &[Fact]) -> Option<Diagnosis> {
    let is_free =
        |fact: &Fact| fact.distance == 1 && fact.action == Action::SharedWrite(AccessKind::Free);
    let index = facts.iter().position(is_free)?;
    let free = &facts[index];
    let cause = format!(
        "use after free: process {} freed {} while process {} could still get at it",
        free.clue.process, free.place, facts[free.parent?].clue.process
    );
    let leads_there =
        |index: &usize| facts[*index].action == Action::Read && facts[*index].consumer == 0;
    let reads = (0..facts.len()).filter(leads_there).take(2);
    Diagnosis::new(cause, std::iter::once(index).chain(reads).collect())
}

/// A process waits on a condition whose last `notify` found nobody, and has tested nothing since that.
fn lost_wake_up(facts: &[Fact], blocked: &[Blocked]) -> Option<Diagnosis> {
    blocked.iter().filter(|blocked| blocked.waiting == Waiting::Condition).find_map(|blocked| {
        let is_wait =
            |fact: &Fact| fact.action == Action::Wait && fact.clue.process == blocked.process;
        let wait = facts.iter().position(is_wait)?;
        let is_idle = |fact: &Fact| {
            fact.action == Action::IdleNotify && fact.location == facts[wait].location
        };
        let notify = wait + facts[wait..].iter().position(is_idle)?;
        let is_test =
            |index: &usize| facts[*index].action == Action::Read && facts[*index].consumer == wait;
        let tests: Vec<usize> = (wait..facts.len()).filter(is_test).collect();
        let stale: Vec<usize> =
            tests.iter().copied().filter(|test| facts[*test].overwrite.is_some()).take(1).collect();
        if stale.is_empty() && tests.iter().any(|test| *test < notify) {
            return None;
        }
        let cause = format!(
            "lost wake-up: process {} notified {} before process {} began to wait on it",
            facts[notify].clue.process, blocked.place, blocked.process
        );
        let evidence = [wait, notify].into_iter().chain(stale.clone()).collect();
        Some(Diagnosis { cause, evidence, stale, ring: Vec::new() })
    })
}

/// If a fact has taken the lock or the signal that a blocked process waits for, that process.
fn deprived_by<'a>(fact: &Fact, facts: &'a [Fact]) -> Option<&'a ProcessNumber> {
    use AccessKind::{Lock, TryLock, Wait};
    let takes = matches!(fact.action, Action::SharedWrite(Lock | TryLock | Wait));
    (takes && fact.distance == 1).then(|| &facts[fact.parent.unwrap_or(0)].clue.process)
}

/// The facts on what these processes wait for, and on who has taken that.
fn waits_of(facts: &[Fact], processes: &[&ProcessNumber]) -> Vec<usize> {
    let is_shown = |index: &usize| {
        let fact = &facts[*index];
        let waiter =
            if fact.parent.is_none() { Some(&fact.clue.process) } else { deprived_by(fact, facts) };
        waiter.is_some_and(|waiter| processes.contains(&waiter))
    };
    (0..facts.len()).filter(is_shown).collect()
}

fn circular_wait(facts: &[Fact], blocked: &[Blocked]) -> Option<Diagnosis> {
    // A semaphore has no holder, so there it is whoever took the last signal.
    let takers =
        facts.iter().filter_map(|fact| Some((deprived_by(fact, facts)?, &fact.clue.process)));
    let takers = takers.filter(|(waiter, taker)| waiter != taker);
    let holders =
        blocked.iter().filter_map(|blocked| Some((&blocked.process, blocked.holder.as_ref()?)));
    let holders: BTreeMap<&ProcessNumber, &ProcessNumber> = takers.chain(holders).collect();
    let cycle = holders.keys().find_map(|&first| {
        let mut cycle = vec![first];
        for _ in 0..holders.len() {
            match *holders.get(cycle[cycle.len() - 1])? {
                holder if holder == first => return Some(cycle),
                holder => cycle.push(holder),
            }
        }
        None
    })?;
    let named = &cycle[..cycle.len().min(MOST_NAMED)];
    let cause = if let [process] = cycle[..] {
        format!("self-deadlock: process {process} waits for a lock that it holds itself")
    } else {
        let mut names: Vec<String> = named.iter().map(ToString::to_string).collect();
        if named.len() < cycle.len() {
            names.push("…".into());
        }
        format!(
            "circular wait: each process waits for what the next one has taken:\n{} -> {}",
            names.join(" -> "),
            cycle[0]
        )
    };
    let link = |process: &&ProcessNumber| {
        let waiter = blocked.iter().find(|blocked| blocked.process == **process)?;
        Some((waiter.process.clone(), waiter.place.clone()))
    };
    let ring = cycle.iter().filter_map(link).collect();
    Some(Diagnosis { cause, evidence: waits_of(facts, named), stale: Vec::new(), ring })
}

fn abandoned_lock(facts: &[Fact], blocked: &[Blocked]) -> Option<Diagnosis> {
    let waiter = blocked.iter().find(|blocked| blocked.holder_ended)?;
    let holder =
        waiter.holder.as_ref().map_or("a process".into(), |holder| format!("process {holder}"));
    let cause = format!("missing unlock: {holder} ended while it held {}", waiter.place);
    Diagnosis::new(cause, waits_of(facts, &[&waiter.process]))
}
