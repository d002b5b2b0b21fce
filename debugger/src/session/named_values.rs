//! The values of the places that a piece of source names, which explain what that source does.

use ebbvm_machine::{Binding, FrameView, Location, ProcessId};

use super::display::brief;
use super::evaluate::Evaluator;
use super::expression::{Expression, locations_in, parse, predefined};

/// The text and the value of each location and declared constant that a piece of source names, once
/// each. Those that have no value in this frame are left out.
pub(super) fn values_named_in<'s>(source: &'s str, frame: FrameView) -> Vec<(&'s str, String)> {
    values_of(locations_in(source), frame)
}

/// The same, for source whose shared reads are listed elsewhere. Those include all reads of the
/// heap, except in process 0 and unless `has_listed_heap`. Of `p.next`, that leaves `p`.
pub(super) fn private_values_named_in<'s>(
    source: &'s str,
    frame: FrameView,
    has_listed_heap: bool,
) -> Vec<(&'s str, String)> {
    let may_be_listed = has_listed_heap || frame.view.id() != ProcessId::ROOT;
    if !(may_be_listed && frame.view.bytecode().features.heap) {
        return values_named_in(source, frame);
    }
    let locations = locations_in(source).into_iter();
    values_of(locations.filter_map(|(text, _)| start_off_heap(text, frame)), frame)
}

/// The longest start of a place's text that names something outside the shared heap.
fn start_off_heap<'s>(place: &'s str, frame: FrameView) -> Option<(&'s str, Expression)> {
    let cuts = place.rmatch_indices(['.', '[']).map(|(offset, _)| offset);
    let mut starts = std::iter::once(place).chain(cuts.map(|offset| place[..offset].trim_end()));
    starts.find_map(|start| {
        let expression = parse(start).ok()?;
        let is_off_heap = match Evaluator::new(frame).resolve(&expression) {
            Ok(Binding::Cell(location)) => location.object().is_none(),
            Ok(Binding::Array(..) | Binding::Grid(_)) => true,
            // A constant has a value, and no location.
            Err(_) => matches!(expression, Expression::Name(_)),
        };
        is_off_heap.then_some((start, expression))
    })
}

fn values_of<'s>(
    locations: impl IntoIterator<Item = (&'s str, Expression)>,
    frame: FrameView,
) -> Vec<(&'s str, String)> {
    let mut values = Vec::new();
    for (name, location) in locations {
        let is_literal = predefined(name).is_some() && frame.find(name).is_none();
        if !is_literal
            && !matches!(location, Expression::Object(_))
            && let Ok(value) = Evaluator::new(frame).value(&location)
            && values.iter().all(|(known, _)| *known != name)
        {
            values.push((name, brief(frame.view, value)));
        }
    }
    values
}

/// The variable of a location's text, such as `a` for `a[i]`.
pub(super) fn variable_of(location: &str) -> &str {
    location.split('[').next().unwrap_or(location).trim_end()
}

/// The locations that a piece of source goes through, each with the variable that it starts from. Those
/// of `p.next` are the ones of `p` and of that field.
pub(super) fn locations_named_in<'s>(
    source: &'s str,
    frame: FrameView,
) -> Vec<(&'s str, Location)> {
    let evaluator = Evaluator::new(frame);
    let mut found = Vec::new();
    for (text, place) in locations_in(source) {
        let variable = text.split(['.', '[']).next().unwrap_or(text).trim_end();
        let starts = std::iter::successors(Some(&place), |place| match place {
            Expression::Index(inner, _) | Expression::Field(inner, _) => Some(inner),
            _ => None,
        });
        for start in starts {
            if let Ok(Binding::Cell(location)) = evaluator.resolve(start) {
                found.push((variable, location));
            }
        }
    }
    found
}
