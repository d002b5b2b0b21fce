//! Which probes apply at a join point, and what to say of those that apply nowhere.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::syntax::{Event, Probe, Target};
use crate::{Diagnostic, syntax};

/// Remembers what the probes have matched, and what they could have.
#[derive(Default)]
pub(super) struct Matcher {
    /// By the text of the probe, and the offset there.
    matched: HashSet<(u32, u32)>,
    offered: BTreeMap<Event, BTreeSet<String>>,
}

impl Target {
    /// A method can be named without its class. A library is matched only by name.
    pub(super) fn names(&self, name: &str, in_library: bool) -> bool {
        self.text == name
            || name.split_once("::").is_some_and(|(_, method)| self.text == method)
            || self.text == "*" && !in_library
    }
}

impl Matcher {
    pub(super) fn offer(&mut self, event: Event, name: &str) {
        let offered = self.offered.entry(event).or_default();
        if !offered.contains(name) {
            offered.insert(name.into());
        }
    }

    pub(super) fn matches(
        &mut self,
        source: u32,
        targets: &[Target],
        name: &str,
        in_library: bool,
    ) -> bool {
        let named = || targets.iter().filter(|target| target.names(name, in_library));
        self.matched.extend(named().map(|target| (source, target.span.start)));
        named().next().is_some()
    }

    pub(super) fn warnings(&self, source: u32, probe: &Probe) -> Vec<Diagnostic> {
        let needs = ["$index", "$result"].iter().any(|name| probe.mentions.contains(name));
        let targets = probe.targets.iter().map(|target| (probe.event, target));
        let all = targets.chain(probe.within.iter().map(|target| (Event::Before, target)));
        all.filter(|(_, target)| !self.matched.contains(&(source, target.span.start)))
            .map(|(event, target)| self.warning(event, target, needs).in_probe(source))
            .collect()
    }

    fn offered(&self, event: Event) -> impl Iterator<Item = &str> {
        self.offered.get(&event).into_iter().flatten().map(String::as_str)
    }

    /// The probe `needs` more if it uses a name that only some join points of its kind have.
    fn warning(&self, event: Event, Target { text, span }: &Target, needs: bool) -> Diagnostic {
        let reason = match event {
            Event::After if needs => format!("no function `{text}` gives a `$result`"),
            Event::Read | Event::Write if needs => format!("no access to `{text}` has an `$index`"),
            Event::Read => format!("the program never reads `{text}`"),
            Event::Write => format!("the program never stores to `{text}`"),
            Event::Before | Event::After => format!("the program can call no routine `{text}`"),
            Event::Line | Event::End => format!("no statement starts on line {text}"),
        };
        let help = match event {
            Event::Line => {
                let wanted = text.parse().unwrap_or(u64::MAX);
                let lines = self.offered(event).filter_map(|line| line.parse::<u64>().ok());
                let nearest = lines.min_by_key(|line| (line.abs_diff(wanted), !line));
                nearest.map(|line| format!("the nearest is on line {line}"))
            }
            _ => self
                .near(event, text)
                .filter(|near| near != text)
                .map(|near| format!("did you mean `{near}`?")),
        };
        Diagnostic::warning(*span, format!("this probe matches nothing: {reason}")).maybe_help(help)
    }

    /// A near name, or else a method of any class whose own name is near.
    fn near(&self, event: Event, text: &str) -> Option<&str> {
        let own = |name: &'_ str| name.rsplit("::").next().map(String::from).unwrap_or_default();
        syntax::nearest(text, self.offered(event)).or_else(|| {
            let methods: Vec<String> = self.offered(event).map(own).collect();
            let method = syntax::nearest(&own(text), methods.iter().map(String::as_str))?;
            self.offered(event).find(|name| own(name) == method)
        })
    }
}
