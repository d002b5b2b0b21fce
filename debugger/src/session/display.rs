//! Showing values and frames as text.

use ebbvm_machine::{Binding, Content, FrameView, Location, ProcessView};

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
        Binding::Grid(grid) => Content::Array(grid.first, grid.elements),
        Binding::Cell(location) => view.read(location).unwrap_or(Content::Number(0)),
    }
}

/// A value with its elements and fields, as far as there is room.
pub(crate) fn show(view: ProcessView, value: Content) -> String {
    ValuePrinter { view, parts_left: MAX_PARTS }.value(value, MAX_DEPTH)
}

/// A value in one line: an array with its first elements, and an object by its class.
pub fn summary(view: ProcessView, value: Content) -> String {
    let depth = if matches!(value, Content::Array(..)) { 1 } else { 0 };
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
            Content::Array(..) if depth == 0 => "<array>".into(),
            Content::Array(first, length) => {
                let elements = (0..length).map(|index| (String::new(), first.plus(index)));
                format!("[{}]", self.parts(elements, depth - 1))
            }
            Content::Object(first) => {
                let (class, fields) = view.object(first);
                if depth == 0 {
                    return format!("<{class}>");
                }
                let fields = fields.into_iter().map(|(name, field)| (format!("{name} = "), field));
                format!("{class} {{{}}}", self.parts(fields, depth - 1))
            }
        }
    }

    /// Lists the contents of some locations, each after its label.
    fn parts(&mut self, parts: impl Iterator<Item = (String, Location)>, depth: usize) -> String {
        let mut shown = Vec::new();
        for (label, location) in parts {
            if self.parts_left == 0 {
                shown.push("…".into());
                break;
            }
            self.parts_left -= 1;
            shown.push(label + &self.value(content(self.view, Binding::Cell(location)), depth));
        }
        shown.join(", ")
    }
}
