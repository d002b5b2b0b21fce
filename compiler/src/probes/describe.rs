//! The line that a probe with no advice prints at each hit.

use ebbvm_machine::bytecode::Context;

use crate::ir::Piece;
use crate::par::resolve::AdviceResolver;
use crate::weaving::{Denotation, Event, JoinPoint, subscript_name};

/// The start of the line, which says where the hit is and in which process.
pub(super) fn prefix(point: &JoinPoint) -> Vec<Piece> {
    let place = match point.location.line {
        0 => "the library, process ".into(),
        line => format!("line {line}, process "),
    };
    let separator = if point.event == Event::Line { "" } else { ": " };
    vec![Piece::Text(place.into()), Piece::Context(Context::Process), Piece::Text(separator.into())]
}

/// The rest of the line, which says what happened.
pub(super) fn event(point: &JoinPoint, resolver: &AdviceResolver) -> Vec<Piece> {
    let mut line = Line { pieces: Vec::new(), resolver };
    match point.event {
        Event::Read => {
            line.text("read ");
            line.location(point.name);
            line.text(" = ");
            line.value("$value");
        }
        Event::Write => {
            line.location(point.name);
            line.text(": ");
            line.value("$old");
            line.text(" -> ");
            line.value("$new");
        }
        Event::Before => line.call("enter", point),
        Event::After => line.call("leave", point),
        Event::Line => {}
        Event::End => line.text("end"),
    }
    line.text("\n");
    line.pieces
}

struct Line<'a, 's> {
    pieces: Vec<Piece>,
    resolver: &'a AdviceResolver<'s>,
}

impl Line<'_, '_> {
    fn text(&mut self, text: &str) {
        self.pieces.push(Piece::Text(text.into()));
    }

    /// Adds the value of a name of the join point, if it has that name.
    fn value(&mut self, name: &str) {
        if let Some(piece) = self.resolver.piece(name) {
            self.pieces.push(piece);
        }
    }

    fn location(&mut self, name: &str) {
        self.text(name);
        let resolver = self.resolver;
        for subscript in (0..).map_while(|level| resolver.piece(&subscript_name(level))) {
            self.text("[");
            self.pieces.push(subscript);
            self.text("]");
        }
    }

    fn call(&mut self, verb: &str, point: &JoinPoint) {
        let is_uncall = matches!(self.resolver.denotation("$uncall"), Some(Denotation::Number(1)));
        let direction = if is_uncall { "~" } else { "" };
        self.text(&format!("{verb} {direction}{}(", point.name));
        for (position, param) in point.params.iter().enumerate() {
            let separator = if position > 0 { ", " } else { "" };
            // A `ref` parameter may stand for an array, which has no one value.
            if self.resolver.is_reference(param) {
                self.text(&format!("{separator}ref {param}"));
                continue;
            }
            self.text(&format!("{separator}{param} = "));
            self.value(param);
        }
        let has_result = self.resolver.denotation("$result").is_some();
        self.text(if has_result { ") = " } else { ")" });
        self.value("$result");
    }
}
