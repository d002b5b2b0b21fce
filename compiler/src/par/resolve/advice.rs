//! How advice differs from a program. It sees the names of its join point outside its own, it
//! can read the tagged words of ROOPL++, and it must not disturb the program.

use ebbvm_machine::bytecode::Context;
use ebbvm_machine::process_word;

use super::resolver::{Namespace, Resolver, Symbol, SymbolKind};
use crate::ir::{Cell, Expr, ExprKind, Operator, Piece};
use crate::par::ast::{self, Name};
use crate::weaving::Denotation;
use crate::{Diagnostic, Span, syntax};

/// The names that stand for text which only the running process knows.
const CONTEXTS: [(&str, Context); 3] =
    [("$process", Context::Process), ("$path", Context::Path), ("$stack", Context::Stack)];

impl<'s> Resolver<'s> {
    /// Notes that the code has a loop, a call or an array, each of which costs a tick.
    pub(super) fn note_tick(&mut self) {
        if let Some(advice) = &mut self.advice {
            advice.origin.has_ticks = true;
        }
    }

    /// What a name of the join point stands for, unless a probe's own variable hides it.
    pub(super) fn denotation(&self, name: &str) -> Option<Denotation> {
        let advice = self.advice.as_ref()?;
        if self.variables.get(name).is_some() {
            return None;
        }
        let nil = (advice.tagged && name == "nil").then_some(Denotation::Number(0));
        advice.denotations.get(name).cloned().or(nil)
    }

    fn denotation_of(&self, expression: &ast::Expr) -> Option<Denotation> {
        self.denotation(expression.as_lvalue()?.name.text)
    }

    /// A variable of the program, as advice sees it.
    pub(super) fn program_variable(&self, name: Name) -> Option<Symbol> {
        let Denotation::Variable(id) = self.denotation(name.text)? else { return None };
        Some(Symbol { id, span: name.span, position: None, kind: SymbolKind::Watched })
    }

    /// Resolves an expression if it has a form that only advice has.
    pub(super) fn advice_expression(&mut self, expression: &ast::Expr<'s>) -> Option<ExprKind> {
        let location = self.locate(expression.span);
        // Advice computes with plain integers, so a word is checked and loses its tag.
        if let Some(word) = self.tagged_lvalue(expression) {
            let subject = self.source.quote(expression.span);
            let integer =
                Expr { kind: ExprKind::Integer { word: Box::new(word), subject }, location };
            return Some(integer.then(Operator::Shr, Expr::number(1, location), location).kind);
        }
        match &expression.kind {
            ast::ExprKind::Lvalue(ast::Lvalue { name, subscripts, fields, .. })
                if subscripts.is_empty() && fields.is_empty() =>
            {
                let Denotation::Number(number) = self.denotation(name.text)? else { return None };
                Some(ExprKind::Number(number))
            }
            ast::ExprKind::Chain(left, links)
                if let [link] = &links[..]
                    && matches!(link.operator, Operator::Eq | Operator::Ne) =>
            {
                let (left, right) = self.comparands(left, &link.operand)?;
                Some(left.then(link.operator, right, location).kind)
            }
            _ => None,
        }
    }

    /// The two sides of `==` or `!=`, if one is `$process` or `$name`, or may be a reference.
    fn comparands(&mut self, left: &ast::Expr<'s>, right: &ast::Expr<'s>) -> Option<(Expr, Expr)> {
        let location = self.locate(right.span);
        if let ast::ExprKind::Number(literal) = right.kind {
            let literal = literal.trim_matches('"');
            if left.as_lvalue().is_some_and(|lvalue| lvalue.name.text == "$process") {
                let number = process_word(literal);
                if number.is_none() {
                    let message = "expected a process number, such as 0.1";
                    self.errors.push(Diagnostic::error(right.span, message));
                }
                let process = Expr { kind: ExprKind::ProcessNumber, location };
                return Some((process, Expr::number(number.unwrap_or(0), location)));
            }
            // Both texts are known, so two constants that compare as they do stand in for them.
            if let Some(Denotation::Text(name)) = self.denotation_of(left) {
                let is_same = name == literal;
                return Some((Expr::number(1, location), Expr::number(is_same.into(), location)));
            }
        }
        let is_word = |side| matches!(self.denotation_of(side), Some(Denotation::Word(_)));
        if is_word(left) || is_word(right) {
            return Some((self.tagged_word(left), self.tagged_word(right)));
        }
        None
    }

    /// Resolves any expression to a word with a tag.
    fn tagged_word(&mut self, expression: &ast::Expr<'s>) -> Expr {
        let location = self.locate(expression.span);
        self.tagged_lvalue(expression).unwrap_or_else(|| {
            self.expression(expression).then(Operator::Mul, Expr::number(2, location), location)
        })
    }

    /// If an expression names a location of a ROOPL++ program, gives its word with the tag.
    fn tagged_lvalue(&mut self, expression: &ast::Expr<'s>) -> Option<Expr> {
        let lvalue = expression.as_lvalue()?;
        let Denotation::Word(mut word) = self.denotation(lvalue.name.text)? else { return None };
        let location = self.locate(expression.span);
        word.location = location;
        let get = |base, index, subject| Expr {
            kind: ExprKind::Get(Cell { base, index, offset: 0, subject: Some(subject) }.into()),
            location,
        };
        // This is the text of `word`, by which an error at run time names it.
        let mut so_far = lvalue.name.span;
        for (position, part) in [lvalue].into_iter().chain(&lvalue.fields).enumerate() {
            if position > 0 {
                let kind = ExprKind::Member {
                    object: Box::new(word),
                    name: part.name.text.into(),
                    optional: false,
                    subject: self.source.quote(so_far),
                };
                so_far = so_far.to(part.name.span);
                word = get(Expr { kind, location }, None, self.source.quote(so_far));
            }
            for index in &part.subscripts {
                word = get(word, Some(self.tagged_word(index)), self.source.quote(so_far));
                let rest = &self.source.text()[index.span.end as usize..];
                so_far.end = index.span.end + rest.find(']').map_or(0, |offset| offset as u32 + 1);
            }
        }
        Some(word)
    }

    /// If an expression names a location of a ROOPL++ program, gives the length of its array.
    pub(super) fn tagged_length(&mut self, expression: &ast::Expr<'s>) -> Option<ExprKind> {
        let location = self.locate(expression.span);
        let length = ExprKind::Length(Box::new(self.tagged_lvalue(expression)?));
        let length = Expr { kind: length, location };
        Some(length.then(Operator::Shr, Expr::number(1, location), location).kind)
    }

    /// Resolves an argument of `print` that is not a string.
    pub(super) fn printed_value(&mut self, value: &ast::Expr<'s>) -> Piece {
        if self.advice.is_none() {
            return Piece::Number(self.expression(value));
        }
        if let Some(ast::Lvalue { name, subscripts, fields, .. }) = value.as_lvalue()
            && subscripts.is_empty()
            && fields.is_empty()
        {
            if let Some((_, context)) = CONTEXTS.iter().find(|(known, _)| *known == name.text) {
                return Piece::Context(*context);
            }
            if let Some(Denotation::Text(text)) = self.denotation(name.text) {
                return Piece::Text(text.into());
            }
        }
        if let Some(word) = self.tagged_lvalue(value) {
            return Piece::Number(word);
        }
        match self.expression(value) {
            Expr { kind: ExprKind::Number(number), .. } => Piece::Text(number.to_string().into()),
            value => Piece::Plain(value),
        }
    }

    /// In advice, the error for a name that cannot be used as it is. With none, the error that a
    /// program would get applies.
    pub(super) fn unknown_in_advice(&self, name: Name, namespace: Namespace) -> Option<Diagnostic> {
        let advice = self.advice.as_ref()?;
        let text = name.text;
        let names = advice.denotations.keys().map(String::as_str);
        let mut built_in: Vec<&str> = names.filter(|name| name.starts_with('$')).collect();
        built_in.extend(CONTEXTS.map(|(name, _)| name));
        built_in.sort_unstable();
        let error = |message: String| Diagnostic::error(name.span, message);
        Some(if namespace == Namespace::Routines {
            error(format!("the probes have no routine `{text}`"))
                .help("advice can call only the `proc`s and `func`s that are declared beside it")
        } else if let Some(Denotation::Number(_)) = advice.denotations.get(text) {
            error(format!("`{text}` is not an array")).help("drop the index")
        } else if built_in.contains(&text) {
            let also = if text == "$process" { ", or compare it: `$process == 0.1`" } else { "" };
            error(format!("`{text}` is not a number")).help(format!("print it{also}"))
        } else if text.starts_with('$') {
            error(format!("there is no `{text}` here"))
                .help(format!("there are {}", built_in.join(", ")))
        } else if let Some(line) = advice.line {
            error(format!("`{text}` is not in scope on line {line}, where this probe applies"))
                .help(self.help_with_scope(text))
        } else if self.variables.get(text).is_some() {
            return None;
        } else {
            error(format!("the probes have no variable `{text}`"))
                .help("only advice sees the program's variables, and these declarations do not")
        })
    }

    fn help_with_scope(&self, name: &str) -> String {
        let variables = self.program.variables.iter().map(|variable| &variable.name);
        let fields = self.program.classes.iter().flat_map(|class| &class.fields);
        match syntax::nearest(name, variables.chain(fields).map(String::as_str)) {
            Some(same) if same == name => "narrow the probe, as with `if $line == N`".into(),
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("for a variable of the probes' own, declare it: `var {name};`"),
        }
    }

    /// In advice, refuses an `action` that would disturb the program.
    pub(super) fn forbid_in_advice(&mut self, span: Span, action: &str) -> Option<()> {
        if self.advice.is_none() {
            return Some(());
        }
        let help = "advice only watches: it may write the variables that the probes declare";
        self.refuse(Diagnostic::error(span, format!("advice cannot {action}")).help(help))
    }
}
