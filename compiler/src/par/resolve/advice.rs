//! Resolving the text of probes. Advice is the block language, with the names of the join point
//! around the probes' own, and with whatever is constant there folded away.

use std::collections::HashMap;

use ebbvm_machine::bytecode::{Context, SourceLocation};
use ebbvm_machine::process_word;

use super::{Meaning, Resolver, fold};
use crate::ir::{self, Cell, Expr, ExprKind, Operator, Origin, Piece};
use crate::par::ast::{self, Name};
use crate::par::labels::Labels;
use crate::par::probes::Seen;
use crate::{Diagnostic, Source, Span, syntax};

const CONTEXTS: [(&str, Context); 3] =
    [("$process", Context::Process), ("$path", Context::Path), ("$stack", Context::Stack)];

/// What a resolver needs to know when its text is a probe's.
pub(super) struct Probing {
    pub(super) origin: Origin,
    tagged: bool,
    /// The join point. The probes' own declarations have none.
    line: Option<u32>,
    seen: HashMap<String, Seen>,
}

pub(in crate::par) struct Adviser<'s>(Resolver<'s, 's>);

impl<'s> Adviser<'s> {
    pub(in crate::par) fn new(source: &'s Source, tagged: bool) -> Self {
        let origin = Origin { source: 0, late: false, ticks: false };
        let probing = Some(Probing { origin, tagged, line: None, seen: HashMap::new() });
        Adviser(Resolver { probing, ..Resolver::new(source, Labels::default()) })
    }

    /// Runs `job` on a text, and gives the origin of the code that it made, and the errors.
    pub(in crate::par) fn resolve<T>(
        &mut self,
        source: &'s Source,
        origin: Origin,
        program: &mut ir::Program,
        job: impl FnOnce(&mut Self) -> T,
    ) -> (Origin, T, Vec<Diagnostic>) {
        (self.0.source, self.probing().origin) = (source, origin);
        std::mem::swap(program, &mut self.0.program);
        let result = job(self);
        std::mem::swap(program, &mut self.0.program);
        (self.probing().origin, result, std::mem::take(&mut self.0.errors))
    }

    fn probing(&mut self) -> &mut Probing {
        self.0.probing.as_mut().expect("an adviser has it")
    }

    /// Declares the probes' variables and routines, which then stay in scope.
    pub(in crate::par) fn declare(
        &mut self,
        all: &[ast::Declaration<'s>],
    ) -> (Vec<ir::Declaration>, Vec<ir::RoutineId>) {
        self.0.declarations(all, (0, 0))
    }

    pub(in crate::par) fn stand_at(&mut self, line: u32, seen: HashMap<String, Seen>) {
        (self.probing().line, self.probing().seen) = (Some(line), seen);
    }

    /// The test that all of these hold, unless one is known not to.
    pub(in crate::par) fn condition(
        &mut self,
        mut tests: Vec<Expr>,
        conditions: &[ast::Expr<'s>],
        location: SourceLocation,
    ) -> Option<Expr> {
        for condition in conditions {
            let test = self.0.expression(condition);
            if matches!(test.kind, ExprKind::Number(0)) {
                return None;
            }
            tests.push(test);
        }
        Some(Expr { kind: fold::expression(ExprKind::All(tests)), location })
    }

    pub(in crate::par) fn statements(&mut self, statements: &[ast::Stmt<'s>]) -> Vec<ir::Stmt> {
        self.0.statements(statements)
    }

    pub(in crate::par) fn fact(&self, name: &str) -> Option<&Seen> {
        self.0.probing.as_ref()?.seen.get(name)
    }

    /// How to print a name of the join point.
    pub(in crate::par) fn piece(&self, name: &str) -> Option<Piece> {
        Some(match self.fact(name)? {
            Seen::Variable(variable) => {
                Piece::Plain(Expr::load(*variable, SourceLocation::default()))
            }
            Seen::Word(word) => Piece::Number(word.clone()),
            Seen::Number(number) => Piece::Text(number.to_string().into()),
            Seen::Text(text) => Piece::Text(text.clone().into()),
        })
    }
}

/// The place that an expression is, apart from parentheses.
fn as_place<'e, 's>(expression: &'e ast::Expr<'s>) -> Option<&'e ast::Place<'s>> {
    match &expression.kind {
        ast::ExprKind::Parenthesised(inner) => as_place(inner),
        ast::ExprKind::Place(place) => Some(place),
        _ => None,
    }
}

impl<'s> Resolver<'_, 's> {
    /// Notes that the code has a loop, a call or an array.
    pub(super) fn tick(&mut self) {
        self.probing.iter_mut().for_each(|probing| probing.origin.ticks = true);
    }

    /// What a name of the join point stands for, unless a probe's own variable hides it.
    pub(super) fn seen(&self, name: &str) -> Option<Seen> {
        let probing =
            self.probing.as_ref().filter(|_| self.variables.find(name, |_| true).is_none())?;
        let nil = (probing.tagged && name == "nil").then_some(Seen::Number(0));
        probing.seen.get(name).cloned().or(nil)
    }

    /// A variable of the program, as advice sees it.
    pub(super) fn foreign(&self, name: Name) -> Option<Meaning> {
        let Seen::Variable(id) = self.seen(name.text)? else { return None };
        Some(Meaning { id, span: name.span, origin: None, read_only: true })
    }

    /// The forms that only advice has.
    pub(super) fn advice_expression(&mut self, expression: &ast::Expr<'s>) -> Option<ExprKind> {
        let location = self.probing.as_ref().map(|_| self.locate(expression.span))?;
        if let Some(word) = self.word(expression) {
            let integer = ExprKind::Integer(Box::new(word), self.source.quote(expression.span));
            let integer = Expr { kind: integer, location };
            return Some(integer.then(Operator::Shr, Expr::number(1, location), location).kind);
        }
        match &expression.kind {
            ast::ExprKind::Place(ast::Place { name, index: None, .. }) => {
                match self.seen(name.text)? {
                    Seen::Number(number) => Some(ExprKind::Number(number)),
                    _ => None,
                }
            }
            ast::ExprKind::Chain(left, links)
                if let [(operator @ (Operator::Eq | Operator::Ne), _, right)] = &links[..] =>
            {
                let [left, right] = self.comparands(left, right)?;
                Some(left.then(*operator, right, location).kind)
            }
            _ => None,
        }
    }

    /// The two sides of `==` or `!=`, if one is the process or a name, or may be a reference.
    fn comparands(&mut self, left: &ast::Expr<'s>, right: &ast::Expr<'s>) -> Option<[Expr; 2]> {
        let location = self.locate(right.span);
        if let (Some("$process"), ast::ExprKind::Number(text)) =
            (as_place(left).map(|it| it.name.text), &right.kind)
        {
            let word = process_word(text.trim_matches('"')).or_else(|| {
                self.refuse(Diagnostic::error(right.span, "expected a process number, such as 0.1"))
            });
            return Some([
                Expr { kind: ExprKind::Who, location },
                Expr::number(word.unwrap_or(0), location),
            ]);
        }
        if let (Some(Seen::Text(name)), ast::ExprKind::Number(text)) =
            (as_place(left).and_then(|it| self.seen(it.name.text)), &right.kind)
        {
            return Some(
                [1, (name == text.trim_matches('"')).into()].map(|it| Expr::number(it, location)),
            );
        }
        let is_word = |side| {
            as_place(side).is_some_and(|it| matches!(self.seen(it.name.text), Some(Seen::Word(_))))
        };
        (is_word(left) || is_word(right)).then(|| [left, right].map(|side| self.as_word(side)))
    }

    fn as_word(&mut self, expression: &ast::Expr<'s>) -> Expr {
        let location = self.locate(expression.span);
        self.word(expression).unwrap_or_else(|| {
            self.expression(expression).then(Operator::Mul, Expr::number(2, location), location)
        })
    }

    /// A place of a ROOPL++ program, as a word with its tag.
    fn word(&mut self, expression: &ast::Expr<'s>) -> Option<Expr> {
        let place = as_place(expression)?;
        let Seen::Word(mut word) = self.seen(place.name.text)? else { return None };
        let (location, mut so_far) = (self.locate(expression.span), place.name.span);
        word.location = location;
        let get = |base, index, subject| Expr {
            kind: ExprKind::Get(Cell { base, index, offset: 0, subject: Some(subject) }.into()),
            location,
        };
        for (position, step) in [place].into_iter().chain(&place.fields).enumerate() {
            if position > 0 {
                let (object, name, subject) =
                    (Box::new(word), step.name.text.into(), self.source.quote(so_far));
                let member = Expr {
                    kind: ExprKind::Member { object, name, optional: false, subject },
                    location,
                };
                so_far = so_far.to(step.name.span);
                word = get(member, None, self.source.quote(so_far));
            }
            if let Some(index) = &step.index {
                word = get(word, Some(self.as_word(index)), self.source.quote(so_far));
                let rest = &self.source.text()[index.span.end as usize..];
                so_far.end = index.span.end + rest.find(']').map_or(0, |at| at as u32 + 1);
            }
        }
        Some(word)
    }

    /// An argument of `print`.
    pub(super) fn printed(&mut self, value: &ast::Expr<'s>) -> Piece {
        if self.probing.is_none() {
            return Piece::Number(self.expression(value));
        }
        let name = as_place(value).filter(|it| it.index.is_none()).map_or("", |it| it.name.text);
        if let Some((_, context)) = CONTEXTS.iter().find(|(known, _)| *known == name) {
            return Piece::Context(*context);
        } else if let Some(Seen::Text(text)) = self.seen(name) {
            return Piece::Text(text.into());
        }
        self.word(value).map(Piece::Number).unwrap_or_else(|| match self.expression(value) {
            Expr { kind: ExprKind::Number(number), .. } => Piece::Text(number.to_string().into()),
            value => Piece::Plain(value),
        })
    }

    /// In advice, the error for a name that cannot be used as it is.
    pub(super) fn unknown_in_advice(
        &self,
        Name { text, span }: Name,
        routine: bool,
    ) -> Option<Diagnostic> {
        let Probing { line, seen, .. } = self.probing.as_ref()?;
        let facts = || {
            let mut all: Vec<&str> =
                seen.keys().map(String::as_str).filter(|it| it.starts_with('$')).collect();
            all.extend(CONTEXTS.map(|(name, _)| name));
            all.sort_unstable();
            all
        };
        let error =
            |message: String, help: String| Some(Diagnostic::error(span, message).help(help));
        match line {
            _ if routine => error(
                format!("the probes have no routine `{text}`"),
                "advice can call only the `proc`s and `func`s that are declared beside it".into(),
            ),
            _ if matches!(seen.get(text), Some(Seen::Number(_))) => {
                error(format!("`{text}` is not an array"), "drop the index".into())
            }
            _ if facts().contains(&text) => {
                let also =
                    if text == "$process" { ", or compare it: `$process == 0.1`" } else { "" };
                error(format!("`{text}` is not a number"), format!("print it{also}"))
            }
            _ if text.starts_with('$') => error(
                format!("there is no `{text}` here"),
                format!("there are {}", facts().join(", ")),
            ),
            None if self.variables.find(text, |_| true).is_some() => None,
            None => error(
                format!("the probes have no variable `{text}`"),
                "only advice sees the program's variables, and these declarations do not".into(),
            ),
            Some(line) => {
                let variables = self.program.variables.iter().map(|it| it.name.as_str());
                let fields = self.program.classes.iter().flat_map(|class| &class.fields);
                let help = match syntax::nearest(text, variables.chain(fields.map(String::as_str)))
                {
                    Some(same) if same == text => {
                        "narrow the probe, as with `if $line == N`".into()
                    }
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("for a variable of the probes' own, declare it: `var {text};`"),
                };
                error(
                    format!("`{text}` is not in scope on line {line}, where this probe applies"),
                    help,
                )
            }
        }
    }

    /// Refuses what would let advice disturb the program.
    pub(super) fn forbid(&mut self, span: Span, what: &str) -> Option<()> {
        if self.probing.is_none() {
            return Some(());
        }
        let help = "advice only watches: it may write the variables that the probes declare";
        self.refuse(Diagnostic::error(span, format!("advice cannot {what}")).help(help))
    }
}
