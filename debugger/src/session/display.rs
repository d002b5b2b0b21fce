//! Showing values and frames as text.

use ebbvm_machine::timeline::Waiter;
use ebbvm_machine::{Binding, Content, FrameView, Location, ProcessView, Reference};

/// [`show`] follows references to this depth.
const MAX_DEPTH: usize = 3;
/// [`show`] lists at most this many elements and fields, over all depths.
const MAX_PARTS: usize = 200;
/// A condition shows with at most this many of its waiters.
const MAX_WAITERS: usize = 20;

/// The name of a frame's routine.
pub fn routine(frame: FrameView) -> String {
    let unit = frame.unit();
    let name = unit.name.as_deref().unwrap_or("the program");
    if unit.backward { format!("{name}, uncalled") } else { name.into() }
}

/// The number of a process, with a mark if it is a daemon or descends from one.
pub(crate) fn process_name(view: ProcessView) -> String {
    format!("{}{}", view.number(), if view.is_daemon() { " (daemon)" } else { "" })
}

/// What a variable, an element or a field holds. It must be one that the process can reach.
pub fn content(view: ProcessView, binding: Binding) -> Content {
    match binding {
        Binding::Array(first, length) => Content::Array(first, length),
        Binding::Grid(grid) => Content::Grid(grid),
        Binding::Cell(location) => view.read(location).unwrap_or(Content::Number(0)),
    }
}

/// The length of an array. That of an array of arrays is the number of its rows.
pub fn length(value: Content) -> Option<i64> {
    match value {
        Content::Array(_, length) => Some(length),
        Content::Grid(grid) => Some(grid.rows),
        Content::Number(_) | Content::Channel(_) | Content::Freed(_) | Content::Object(_) => None,
    }
}

/// An element of an array or a row of an array of arrays, if the value has one with this index.
pub fn element(view: ProcessView, value: Content, index: i64) -> Option<Binding> {
    match value {
        Content::Array(first, length) => {
            (0..length).contains(&index).then(|| Binding::Cell(first.plus(index)))
        }
        Content::Grid(grid) => view.row(grid, index),
        Content::Number(_) | Content::Channel(_) | Content::Freed(_) | Content::Object(_) => None,
    }
}

/// The record, array or channel of the shared heap that a value refers to.
pub(crate) fn referent(value: Content) -> Option<Reference> {
    match value {
        Content::Object(first) | Content::Array(first, _) => first.object(),
        Content::Channel(reference) | Content::Freed(reference) => Some(reference),
        Content::Number(_) | Content::Grid(_) => None,
    }
}

/// The values that a channel holds, oldest first.
pub(crate) fn messages(view: ProcessView, channel: Reference) -> Vec<Content> {
    let words = view.channel(channel).map_or(Vec::new(), |(_, words)| words);
    words.into_iter().map(|word| view.decode(word)).collect()
}

/// What has become of an object that does not exist.
pub(super) fn fate(view: ProcessView, object: Reference) -> String {
    match view.grave(object) {
        Some(pc) => format!("freed at line {}", view.bytecode().site(pc).location.line),
        None => "does not exist now".into(),
    }
}

/// A value with its elements and fields, as far as there is room.
pub(crate) fn show(view: ProcessView, value: Content) -> String {
    ValuePrinter { view, parts_left: MAX_PARTS }.value(value, MAX_DEPTH)
}

/// A value in one line: an array with its first elements, and an object by its name or class.
pub fn summary(view: ProcessView, value: Content) -> String {
    let depth = usize::from(length(value).is_some());
    ValuePrinter { view, parts_left: MAX_PARTS / 4 }.value(value, depth)
}

/// A value without its elements or fields.
pub fn brief(view: ProcessView, value: Content) -> String {
    match referent(value) {
        Some(object) => word(view, object.word()),
        None => ValuePrinter { view, parts_left: 0 }.value(value, 0),
    }
}

/// The same for a word, which may be from another point of the run.
pub(super) fn word(view: ProcessView, word: i64) -> String {
    let bytecode = view.bytecode();
    match Reference::guess(word, bytecode) {
        Some(waiter) if waiter.is_predefined(bytecode) => "<waiters>".into(),
        Some(object) => object.name(bytecode),
        None => brief(view, view.decode(word)),
    }
}

struct ValuePrinter<'a> {
    view: ProcessView<'a>,
    parts_left: usize,
}

impl ValuePrinter<'_> {
    fn value(&mut self, value: Content, depth: usize) -> String {
        let view = self.view;
        let Some(object) = referent(value) else { return self.unnamed(value, depth) };
        let name = word(view, object.word());
        match value {
            Content::Object(_) if object.is_predefined(view.bytecode()) => self.waiters(object),
            _ if object.is_predefined(view.bytecode()) => name,
            Content::Freed(_) => format!("{name} ({})", fate(view, object)),
            _ if depth == 0 => name,
            Content::Channel(_) => {
                let room = view.channel(object).map_or(0, |(room, _)| room);
                let messages =
                    messages(view, object).into_iter().map(|value| (String::new(), value));
                format!("{name} [{}] (room {room})", self.parts(messages, depth - 1))
            }
            Content::Object(first) => format!("{name} {}", self.fields(first, depth)),
            _ => format!("{name} {}", self.unnamed(value, depth)),
        }
    }

    /// A value with no regard to the name that it has on the shared heap.
    fn unnamed(&mut self, value: Content, depth: usize) -> String {
        let view = self.view;
        let unlabelled = |binding| (String::new(), content(view, binding));
        match value {
            Content::Number(number) => number.to_string(),
            Content::Channel(object) | Content::Freed(object) => word(view, object.word()),
            Content::Array(..) | Content::Grid(_) if depth == 0 => "<array>".into(),
            Content::Array(first, length) => {
                let elements = (0..length).map(|index| Binding::Cell(first.plus(index)));
                format!("[{}]", self.parts(elements.map(unlabelled), depth - 1))
            }
            // Rows are no references, so they are at the same depth as the whole.
            Content::Grid(grid) => {
                let rows = (0..).map_while(|index| view.row(grid, index));
                format!("[{}]", self.parts(rows.map(unlabelled), depth))
            }
            Content::Object(first) if depth == 0 => format!("<{}>", view.object(first).0),
            Content::Object(first) => {
                format!("{} {}", view.object(first).0, self.fields(first, depth))
            }
        }
    }

    fn fields(&mut self, first: Location, depth: usize) -> String {
        let view = self.view;
        let labelled = |(name, field)| (format!("{name} = "), content(view, Binding::Cell(field)));
        let (_, fields) = view.object(first);
        format!("{{{}}}", self.parts(fields.into_iter().map(labelled), depth - 1))
    }

    /// What a condition holds while processes wait on it.
    fn waiters(&self, first: Reference) -> String {
        let mut waiters = self.view.waiters(first);
        let mut names: Vec<String> = waiters.by_ref().take(MAX_WAITERS).map(Waiter::name).collect();
        if waiters.next().is_some() {
            names.push("…".into());
        }
        format!("<waiters: {}>", names.join(", "))
    }

    /// Lists some values, each after its label.
    fn parts(&mut self, parts: impl Iterator<Item = (String, Content)>, depth: usize) -> String {
        let mut shown = Vec::new();
        for (label, value) in parts {
            if self.parts_left == 0 {
                shown.push("…".into());
                break;
            }
            self.parts_left -= 1;
            shown.push(label + &self.value(value, depth));
        }
        shown.join(", ")
    }
}
