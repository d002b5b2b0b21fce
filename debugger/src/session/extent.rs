//! The memory that a place stands for: its own location, and the parts of what it holds.

use ebbvm_machine::{Binding, Content, FrameView, Grid, Location, ProcessView, Reference};

use super::display::{brief, referent, show};
use super::evaluate::{EvaluationError, Evaluator, MAX_INDEX, first_cell};
use super::expression::Expression;

#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    /// The place's own location. A declared array has none, and neither has an object's name.
    pub(super) own: Option<Location>,
    /// The first element and the length, if the place is an array or refers to one.
    pub(super) elements: Option<(Location, i64)>,
    /// The shape of the elements, if the place is an array of arrays.
    grid: Option<Grid>,
    /// The object of the shared heap that the place refers to or names.
    pub(super) object: Option<Reference>,
}

/// The part of an extent that a change is to.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    Element(i64),
    /// An element of an array of arrays, by its flat index.
    Nested(Grid, i64),
    /// An object of the shared heap, or a part of one.
    Object,
}

impl Extent {
    pub(super) fn of(
        evaluator: &Evaluator,
        expression: &Expression,
    ) -> Result<Extent, EvaluationError> {
        if let Expression::Object(name) = expression {
            return Ok(Extent { object: Some(evaluator.object(name)?), ..Extent::default() });
        }
        let binding = evaluator.resolve(expression)?;
        let own = match binding {
            Binding::Cell(location) => Some(location),
            Binding::Array(..) | Binding::Grid(_) => None,
        };
        let bare = Extent { own, ..Extent::default() };
        match evaluator.read(binding) {
            Ok(content) => Ok(bare.holding(content)),
            // A place in an object that does not exist now has a past or a future.
            Err(_) if bare.on_heap().is_some() => Ok(bare),
            Err(error) => Err(error),
        }
    }

    /// The same place, while it has this content.
    pub(super) fn holding(self, content: Content) -> Extent {
        let (elements, grid) = match content {
            Content::Array(first, length) => (Some((first, length)), None),
            Content::Grid(grid) => (Some((grid.first, grid.elements)), Some(grid)),
            Content::Freed(array) if array.is_array() => {
                (Some((first_cell(array).plus(1), MAX_INDEX)), None)
            }
            Content::Number(_) | Content::Channel(_) | Content::Freed(_) | Content::Object(_) => {
                (None, None)
            }
        };
        Extent { own: self.own, elements, grid, object: referent(content) }
    }

    /// The place's own location if that is on the shared heap, or the whole of the object that it names.
    pub(super) fn on_heap(self) -> Option<Location> {
        match self.own {
            Some(own) => own.object().map(|_| own),
            None => self.object.map(Location::whole),
        }
    }

    /// The name of the variable that has this memory. A reference is only ever passed down, so of
    /// all the names for it, that is the outermost.
    pub(super) fn variable<'a>(self, view: ProcessView<'a>) -> Option<&'a str> {
        let names = view.frames().flat_map(FrameView::locals);
        let (name, _) = names.filter(|(_, binding)| self.is_made_by(*binding)).last()?;
        Some(name)
    }

    /// The part that is at a location, if any is.
    #[inline]
    pub(super) fn part_at(self, location: Location) -> Option<Part> {
        if self.own == Some(location) {
            return Some(Part::Whole);
        } else if let Some(object) = location.object() {
            return self.has_part(object, location).then_some(Part::Object);
        }
        let (first, length) = self.elements?;
        let index = location.offset_in(first, length)?;
        Some(self.grid.map_or(Part::Element(index), |grid| Part::Nested(grid, index)))
    }

    /// A place ends with the `free` of its object. Of a record that it refers to, only the `free`
    /// counts, and of an array or a channel everything does. So it does for an object's name.
    fn has_part(self, object: Reference, location: Location) -> bool {
        let is_free = location == Location::whole(object);
        if self.object == Some(object) {
            return is_free || !object.is_record() || self.own.is_none();
        }
        is_free && self.own.and_then(Location::object) == Some(object)
    }

    /// Whether the place begins to exist with this allocation.
    pub(super) fn is_made_by(self, allocation: Binding) -> bool {
        let first_element = self.elements.map(|(first, _)| first);
        let Some(start) = self.own.or(self.on_heap()).or(first_element) else { return false };
        match allocation {
            Binding::Cell(location) => location == start,
            Binding::Array(first, length) => start.offset_in(first, length.max(1)).is_some(),
            Binding::Grid(grid) => start.offset_in(grid.first, grid.elements.max(1)).is_some(),
        }
    }

    /// What a place on the shared heap holds, when its object has just been made.
    pub(super) fn describe_start(self, view: ProcessView) -> String {
        if let Some(own) = self.own {
            let name = own.heap_name(view.bytecode()).unwrap_or_default();
            let value = view.read(own).map_or(String::new(), |value| brief(view, value));
            return format!("{name} starts as {value}");
        }
        let object =
            self.object.map_or(String::new(), |object| show(view, view.decode(object.word())));
        format!("made {object}")
    }
}
