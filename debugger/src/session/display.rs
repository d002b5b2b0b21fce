//! Showing values and frames as text.

use ebbvm_machine::{Binding, Content, FrameView, ProcessView};

/// [`show`] follows references to this depth.
const MAX_DEPTH: usize = 3;
/// [`show`] lists at most this many elements and fields, over all depths.
const MAX_PARTS: usize = 200;

/// The name of a frame's routine.
pub fn routine(frame: FrameView) -> String {
    let unit = frame.unit();
    let name = unit.name.as_deref().unwrap_or("the program");
    if unit.backward { format!("{name}, uncalled") } else { name.into() }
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

/// A value with its elements and fields, as far as there is room.
pub(crate) fn show(view: ProcessView, value: Content) -> String {
    ValuePrinter { view, parts_left: MAX_PARTS }.value(value, MAX_DEPTH)
}

/// A value in one line: an array with its first elements, and an object by its class.
pub fn summary(view: ProcessView, value: Content) -> String {
    let depth = usize::from(length(value).is_some());
    ValuePrinter { view, parts_left: MAX_PARTS / 4 }.value(value, depth)
}

/// A value without its elements or fields.
pub(super) fn brief(view: ProcessView, value: Content) -> String {
    ValuePrinter { view, parts_left: 0 }.value(value, 0)
}

struct ValuePrinter<'a> {
    view: ProcessView<'a>,
    parts_left: usize,
}

impl ValuePrinter<'_> {
    fn value(&mut self, value: Content, depth: usize) -> String {
        let view = self.view;
        match value {
            Content::Number(number) => number.to_string(),
            Content::Channel(reference) | Content::Freed(reference) => {
                reference.name(view.bytecode())
            }
            Content::Array(..) | Content::Grid(_) if depth == 0 => "<array>".into(),
            Content::Array(first, length) => {
                let element = |index| (String::new(), Binding::Cell(first.plus(index)));
                format!("[{}]", self.parts((0..length).map(element), depth - 1))
            }
            // Rows are no references, so they are at the same depth as the whole.
            Content::Grid(grid) => {
                let rows = (0..).map_while(|index| view.row(grid, index));
                format!("[{}]", self.parts(rows.map(|row| (String::new(), row)), depth))
            }
            Content::Object(first) => {
                let (class, fields) = view.object(first);
                if depth == 0 {
                    return format!("<{class}>");
                }
                let labelled = |(name, field)| (format!("{name} = "), Binding::Cell(field));
                let fields = fields.into_iter().map(labelled);
                format!("{class} {{{}}}", self.parts(fields, depth - 1))
            }
        }
    }

    /// Lists the contents of some parts, each after its label.
    fn parts(&mut self, parts: impl Iterator<Item = (String, Binding)>, depth: usize) -> String {
        let mut shown = Vec::new();
        for (label, binding) in parts {
            if self.parts_left == 0 {
                shown.push("…".into());
                break;
            }
            self.parts_left -= 1;
            shown.push(label + &self.value(content(self.view, binding), depth));
        }
        shown.join(", ")
    }
}
