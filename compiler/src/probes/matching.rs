//! Which probes apply at a join point, and what to say of those that apply nowhere.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::ast::{Pattern, Probe};
use crate::weaving::{Event, subscript_name};
use crate::{Diagnostic, syntax};

/// Remembers what the probes have matched, and what they could have.
#[derive(Default)]
pub(super) struct Matcher {
    /// The patterns that have matched, each by the index of its text and its offset there.
    matched: HashSet<(u32, u32)>,
    /// The names of the program's join points, from which a warning makes its suggestion.
    offered: BTreeMap<Event, BTreeSet<String>>,
    /// Each variable that is passed by reference, with a parameter that it is passed to.
    references: BTreeSet<(String, String)>,
}

impl Matcher {
    /// Notes that the program has this join point.
    pub(super) fn offer(&mut self, event: Event, name: &str) {
        let offered = self.offered.entry(event).or_default();
        if !offered.contains(name) {
            offered.insert(name.into());
        }
    }

    pub(super) fn note_reference(&mut self, variable: &str, parameter: &str) {
        self.references.insert((variable.into(), parameter.into()));
    }

    /// Whether any of the patterns, which are in the text `source`, matches `name`.
    pub(super) fn matches(
        &mut self,
        source: u32,
        patterns: &[Pattern],
        name: &str,
        in_library: bool,
    ) -> bool {
        let mut found = false;
        for pattern in patterns.iter().filter(|pattern| pattern.matches(name, in_library)) {
            self.matched.insert((source, pattern.span.start));
            found = true;
        }
        found
    }

    /// A warning for each pattern of a probe that has matched nothing, and one if the probe misses
    /// accesses through a reference.
    pub(super) fn warnings(&self, source: u32, probe: &Probe) -> Vec<Diagnostic> {
        let targets = probe.targets.iter().map(|pattern| (probe.event, pattern));
        let routines = probe.within.iter().map(|pattern| (Event::Before, pattern));
        targets
            .chain(routines)
            .filter(|(_, pattern)| !self.matched.contains(&(source, pattern.span.start)))
            .map(|(event, pattern)| self.warning(probe, event, pattern))
            .chain(self.missed_reference(probe))
            .map(|warning| warning.in_probe(source))
            .collect()
    }

    fn missed_reference(&self, probe: &Probe) -> Option<Diagnostic> {
        if !matches!(probe.event, Event::Read | Event::Write) {
            return None;
        }
        let pattern_for = |name| probe.targets.iter().find(|pattern| pattern.matches(name, false));
        self.references.iter().find_map(|(variable, parameter)| {
            let pattern = pattern_for(variable).filter(|_| pattern_for(parameter).is_none())?;
            let message = format!(
                "this probe does not see the accesses to `{variable}` through `ref {parameter}`"
            );
            let help = format!("those go by the parameter's name, so add `{parameter}` here");
            Some(Diagnostic::warning(pattern.span, message).maybe_help(Some(help)))
        })
    }

    fn offered(&self, event: Event) -> impl Iterator<Item = &str> {
        self.offered.get(&event).into_iter().flatten().map(String::as_str)
    }

    fn warning(&self, probe: &Probe, event: Event, pattern: &Pattern) -> Diagnostic {
        let text = &pattern.text;
        // Only some join points have these, and a probe that uses one skips the others.
        let is_narrowed = probe.subscripts_used() > 0 || probe.mentions.contains("$result");
        let reason = match event {
            Event::After if is_narrowed => format!("no function `{text}` gives a `$result`"),
            Event::Read | Event::Write if is_narrowed => {
                let name = subscript_name(probe.subscripts_used().saturating_sub(1));
                format!("no access to `{text}` has an `{name}`")
            }
            Event::Read => format!("the program never reads `{text}`"),
            Event::Write => format!("the program never stores to `{text}`"),
            Event::Before | Event::After => format!("the program can call no routine `{text}`"),
            Event::Line | Event::End => format!("no statement starts on line {text}"),
        };
        let help = if event == Event::Line {
            self.nearest_line(text).map(|line| format!("the nearest is on line {line}"))
        } else {
            let near = self.nearest_name(event, text).filter(|near| near != text);
            near.map(|near| format!("did you mean `{near}`?"))
        };
        Diagnostic::warning(pattern.span, format!("this probe matches nothing: {reason}"))
            .maybe_help(help)
    }

    /// Of two lines that are equally near, this gives the later.
    fn nearest_line(&self, digits: &str) -> Option<u64> {
        let wanted = digits.parse().unwrap_or(u64::MAX);
        let lines = self.offered(Event::Line).filter_map(|line| line.parse::<u64>().ok());
        lines.min_by_key(|line| (line.abs_diff(wanted), std::cmp::Reverse(*line)))
    }

    /// A near name, or else a method of any class whose own name is near.
    fn nearest_name(&self, event: Event, text: &str) -> Option<&str> {
        syntax::nearest(text, self.offered(event)).or_else(|| {
            let methods = self.offered(event).map(without_class);
            let method = syntax::nearest(without_class(text), methods)?;
            self.offered(event).find(|name| without_class(name) == method)
        })
    }
}

fn without_class(name: &str) -> &str {
    name.rsplit_once("::").map_or(name, |(_, method)| method)
}
