//! From the syntax tree to the IR: resolving names and checking how they are used.

mod declaration;
mod expression;

use ebbvm_machine::bytecode::Location;

use super::ast::{self, Printed, StmtKind};
use super::labels::Labels;
use super::uses::{Rank, Uses};
use crate::syntax::Names;
use crate::{Diagnostic, Source, Span, ir};

/// A variable or a routine, and the declaration in an open block that it came from.
#[derive(Clone, Copy)]
struct Meaning {
    id: usize,
    span: Span,
    /// The depth of the block, and the rank there.
    origin: Option<(usize, Rank)>,
    read_only: bool,
}

struct Resolver<'a, 's> {
    source: &'a Source,
    labels: Labels<'s>,
    program: ir::Program,
    variables: Names<'s, Meaning>,
    routines: Names<'s, Meaning>,
    /// Whether each routine is a function, and its number of parameters.
    signatures: Vec<(bool, usize)>,
    /// One for each open block.
    uses: Vec<Uses>,
    errors: Vec<Diagnostic>,
}

pub(super) fn resolve<'s>(
    tree: &ast::Block<'s>,
    source: &Source,
    mut labels: Labels<'s>,
    initial: &[(String, i64)],
) -> Result<ir::Program, Vec<Diagnostic>> {
    let mut resolver = Resolver {
        source,
        errors: std::mem::take(&mut labels.errors),
        labels,
        program: ir::Program::default(),
        variables: Names::default(),
        routines: Names::default(),
        signatures: Vec::new(),
        uses: Vec::new(),
    };
    let mut main = resolver.block(tree);
    for declaration in &mut main.declarations {
        declaration.outermost = true;
        let variable = &resolver.program.variables[declaration.variable];
        resolver.program.inputs.extend((!variable.array).then(|| variable.name.clone()));
        let given = initial.iter().rfind(|(name, _)| *name == variable.name && !variable.array);
        if let Some(&(_, value)) = given {
            let kind = ir::ExprKind::Number(value);
            declaration.value = Some(ir::Expr { kind, location: variable.location });
        }
    }
    if resolver.errors.is_empty() {
        Ok(ir::Program { main, ..resolver.program })
    } else {
        Err(resolver.errors)
    }
}

impl<'s> Resolver<'_, 's> {
    fn locate(&self, span: Span) -> Location {
        self.source.locate(span)
    }

    /// The last character of a construct, which is on the line of its closing keyword.
    fn locate_end(&self, span: Span) -> Location {
        let start = self.source.text().floor_char_boundary((span.end as usize).saturating_sub(1));
        self.locate(Span { start: start as u32, end: span.end })
    }

    fn statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        let lower = |statement: &ast::Stmt<'s>| {
            Some(ir::Stmt {
                kind: self.statement(statement)?,
                location: self.locate(statement.span),
            })
        };
        statements.iter().filter_map(lower).collect()
    }

    fn statement(&mut self, statement: &ast::Stmt<'s>) -> Option<ir::StmtKind> {
        Some(match &statement.kind {
            StmtKind::Skip => return None,
            StmtKind::Assign(place, value) => {
                let (place, value) = (self.target(place), self.expression(value));
                ir::StmtKind::Assign(place?, value)
            }
            StmtKind::Block(block) => ir::StmtKind::Block(Box::new(self.block(block))),
            StmtKind::If(condition, then, otherwise) => ir::StmtKind::If {
                arms: vec![(self.expression(condition), self.statements(then))],
                otherwise: self.statements(otherwise),
            },
            StmtKind::While(label, condition, body) => ir::StmtKind::While {
                label: self.labels.name(*label, 'w'),
                head: Vec::new(),
                condition: self.expression(condition),
                body: self.statements(body),
            },
            StmtKind::For(range, body) => {
                let (label, mark) = (self.labels.name(None, 'w'), self.variables.mark());
                let (range, body) = (self.range(range), self.statements(body));
                self.variables.forget(mark);
                ir::StmtKind::For { label, range, body }
            }
            StmtKind::Par(label, each, branches) => {
                if each.is_none() && branches.len() < 2 {
                    let error = Diagnostic::error(statement.span, "this `par` has only one branch");
                    self.errors.push(error.help("separate its branches with `||`"));
                }
                let (label, mark) = (self.labels.name(*label, 'a'), self.variables.mark());
                let each = each.as_ref().map(|range| self.range(range));
                let branches = branches.iter().map(|branch| self.statements(branch)).collect();
                self.variables.forget(mark);
                ir::StmtKind::Par { label, each, branches }
            }
            StmtKind::Call(call) => ir::StmtKind::Call(self.call(call, false)?),
            StmtKind::Print(items) => ir::StmtKind::Print(self.line(items)),
            StmtKind::Assert(condition) => ir::StmtKind::Check {
                message: vec![ir::Piece::Text(
                    format!("assertion failed: {}", self.source.quote(condition.span)).into(),
                )],
                condition: self.expression(condition),
                complaint: ir::Complaint::Assertion,
            },
            StmtKind::Sync(operation, place) => ir::StmtKind::Sync(*operation, self.target(place)?),
        })
    }

    /// Resolves the bounds, and then brings the counter into scope.
    fn range(&mut self, range: &ast::Range<'s>) -> Box<ir::Range> {
        let (first, last) = (self.expression(&range.first), self.expression(&range.last));
        let counter = Meaning { read_only: true, ..self.new_variable(range.counter, false) };
        self.variables.declare(range.counter.text, counter, self.variables.mark());
        Box::new(ir::Range { counter: counter.id, first, last, stride: None })
    }

    fn line(&mut self, items: &[Printed<'s>]) -> Vec<ir::Piece> {
        let (mut pieces, mut text) = (Vec::new(), String::new());
        for (position, item) in items.iter().enumerate() {
            text.extend((position > 0).then_some(' '));
            match item {
                Printed::Text(quoted, span) => self.unescape(quoted, *span, &mut text),
                Printed::Value(value) => {
                    pieces.extend(
                        (!text.is_empty())
                            .then(|| ir::Piece::Text(std::mem::take(&mut text).into())),
                    );
                    pieces.push(ir::Piece::Number(self.expression(value)));
                }
            }
        }
        pieces.push(ir::Piece::Text((text + "\n").into()));
        pieces
    }

    fn unescape(&mut self, quoted: &str, span: Span, text: &mut String) {
        let mut characters = quoted[1..quoted.len() - 1].chars();
        while let Some(c) = characters.next() {
            text.push(match (c == '\\').then(|| characters.next()).flatten() {
                None => c,
                Some('n') => '\n',
                Some('t') => '\t',
                Some(plain @ ('\\' | '"' | '\'')) => plain,
                Some(other) => {
                    let error = Diagnostic::error(span, format!("unknown escape `\\{other}`"));
                    return self
                        .errors
                        .push(error.help(r#"the escapes are `\n`, `\t`, `\"` and `\\`"#));
                }
            });
        }
    }
}
