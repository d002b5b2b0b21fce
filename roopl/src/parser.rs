//! The grammar.

use chumsky::error::RichReason;
use chumsky::input::ValueInput;
use chumsky::pratt::{infix, left, prefix};
use chumsky::prelude::*;
use ebbvm_compiler::ir::Operator;
use ebbvm_compiler::syntax::combinators::{
    Lexeme, Part, closing, head, junk, key, lenient, list, span,
};
use ebbvm_compiler::{Diagnostic, Source, syntax};

use crate::ast::*;
use crate::lexer::{Spanned, Token};
use crate::switch::{self, Arm};
use crate::{hints, literal};

type Extra<'t> = extra::Err<Rich<'t, Token<'t>>>;

trait Tokens<'t>: ValueInput<'t, Token = Token<'t>, Span = SimpleSpan> {}
impl<'t, I: ValueInput<'t, Token = Token<'t>, Span = SimpleSpan>> Tokens<'t> for I {}

pub(crate) fn parse<'t>(
    tokens: &'t [Spanned<'t>],
    source: &Source,
) -> (Option<Program<'t>>, Vec<Diagnostic>) {
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    let input = tokens.map((end..end).into(), |(token, span)| (token, span));
    let (tree, errors) = program().parse(input).into_output_errors();
    let explain = |error: &Rich<Token>| match error.reason() {
        RichReason::Custom(text) => {
            let (message, help) = text.split_once('\n').unwrap_or((text, ""));
            Diagnostic::error(span(*error.span()), message).help(help)
        }
        RichReason::ExpectedFound { .. } => hints::explain(error, tokens, source),
    };
    (tree, errors.iter().take(4 * syntax::MOST_ERRORS).map(explain).collect())
}

fn complaint<'t>(at: At, message: &str, help: &str) -> Rich<'t, Token<'t>> {
    Rich::custom(at.0.range().into(), format!("{message}\n{help}"))
}

fn ends_block(token: &Token) -> bool {
    let closers =
        "class method else fi loop until end case esac break default hctiws delocal destruct";
    matches!(token, Token::Key(word) if closers.split(' ').any(|closer| closer == *word))
}

impl Lexeme for Token<'_> {
    fn key(text: &'static str) -> Self {
        Token::Key(text)
    }

    fn is_landmark(&self) -> bool {
        let starts =
            "skip if from for switch local construct new delete copy uncopy call uncall show print";
        ends_block(self)
            || matches!(self, Token::Key(word) if starts.split(' ').any(|start| start == *word))
    }
}

fn keyword<'t, I: Tokens<'t>>(text: &'static str) -> impl Parser<'t, I, At, Extra<'t>> + Clone {
    key(text).map_with(|(), e| At(span(e.span())))
}

/// One of two keywords. It gives true for the second, which undoes the first.
fn either<'t, I: Tokens<'t>>(
    does: &'static str,
    undoes: &'static str,
) -> impl Parser<'t, I, bool, Extra<'t>> + Clone {
    key(does).to(false).or(key(undoes).to(true))
}

fn name<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Name<'t>, Extra<'t>> + Clone {
    select! { Token::Name(text) = e => Name { text, at: At(span(e.span())) } }.labelled("a name")
}

fn type_name<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Name<'t>, Extra<'t>> + Clone {
    name().or(keyword("int").map(|at| Name { text: "int", at })).labelled("a type")
}

fn declared<'t, I: Tokens<'t>>() -> Part<'t, I, Type<'t>> {
    let brackets = key("[").then(key("]")).or_not();
    type_name()
        .then(brackets)
        .map(|(name, brackets)| Type { name, array: brackets.is_some() })
        .boxed()
}

fn variable<'t, I: Tokens<'t>>() -> Part<'t, I, Variable<'t>> {
    declared().then(name()).map(|(declared, name)| Variable { declared, name }).boxed()
}

fn place<'t, I: Tokens<'t>>(expr: Part<'t, I, Expr<'t>>) -> Part<'t, I, Place<'t>> {
    let index = key("[").not().map(|()| None).or(expr.delimited_by(key("["), key("]")).map(Some));
    let step = name().then(index).map_with(|(name, index), e| Step {
        name,
        index,
        at: At(span(e.span())),
    });
    let steps = step.separated_by(key(".")).at_least(1).collect();
    steps.map_with(|steps, e| Place { steps, at: At(span(e.span())) }).boxed()
}

/// The binary operators, loosest first.
const LEVELS: [&[&str]; 9] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["<", "<=", ">", ">="],
    &["=", "!="],
    &["+", "-"],
    &["*", "/", "%"],
];

fn chain<'t>(left: Expr<'t>, operator: Name<'t>, right: Expr<'t>) -> Expr<'t> {
    let at = At(left.at.0.to(right.at.0));
    let (first, mut links) = match left.kind {
        ExprKind::Chain(first, links) => (first, links),
        _ => (Box::new(left), Vec::new()),
    };
    links.push((operator, right));
    Expr { kind: ExprKind::Chain(first, links), at }
}

/// The second of two comparisons of one level that follow each other, outside brackets.
fn chained_comparison(expr: &Expr) -> Option<At> {
    let ExprKind::Chain(_, links) = &expr.kind else { return None };
    let is_chained = |pair: &&[(Name, Expr)]| {
        LEVELS[5..7]
            .iter()
            .any(|level| pair.iter().all(|(operator, _)| level.contains(&operator.text)))
    };
    let here = links.windows(2).find(is_chained).map(|pair| pair[1].0.at);
    here.or_else(|| links.iter().find_map(|(_, operand)| chained_comparison(operand)))
}

fn expression<'t, I: Tokens<'t>>() -> Part<'t, I, Expr<'t>> {
    let expr = recursive(|expr| {
        let expr: Part<'t, I, Expr<'t>> = expr.boxed();
        let atom = choice((
            select! { Token::Number(text) => ExprKind::Number(text, literal::number(text).unwrap_or(0)) },
            key("nil").to(ExprKind::Nil),
            place(expr.clone()).map(ExprKind::Place),
            expr.delimited_by(key("("), key(")"))
                .map(|inner| ExprKind::Parenthesised(Box::new(inner))),
        ));
        let atom = atom
            .map_with(|kind, e| Expr { kind, at: At(span(e.span())) })
            .labelled("an expression");
        let operator = |set: &'static [&'static str]| {
            select! { Token::Key(text) = e if set.contains(&text) => Name { text, at: At(span(e.span())) } }
        };
        let negate = |minus: Name, inner: Expr<'t>| Expr {
            at: At(minus.at.0.to(inner.at.0)),
            kind: ExprKind::Negate(Box::new(inner)),
        };
        let binary = (1..).zip(LEVELS).map(|(power, set)| {
            infix(left(power), operator(set), |left, operator, right, _| {
                chain(left, operator, right)
            })
        });
        let operators = (
            prefix(10, operator(&["-"]), move |minus, inner, _| negate(minus, inner)),
            binary.collect::<Vec<_>>(),
        );
        atom.boxed().pratt(operators).validate(|expr, _, errors| {
            if let Some(at) = chained_comparison(&expr) {
                errors.emit(complaint(
                    at,
                    "comparisons cannot be chained",
                    "write `a < b && b < c`, or add parentheses",
                ));
            }
            expr
        })
    });
    expr.boxed()
}

fn simple_statement<'t, I: Tokens<'t>>(expr: Part<'t, I, Expr<'t>>) -> Part<'t, I, StmtKind<'t>> {
    let place = place(expr.clone());
    let operator = choice((
        key("+=").to(Operator::Add),
        key("-=").to(Operator::Sub),
        key("^=").to(Operator::Xor),
    ));
    let change =
        operator.then(expr.clone()).map(Ok).or(key("<=>").ignore_then(place.clone()).map(Err));
    let change = place.clone().then(change).map(|(place, change)| match change {
        Ok((operator, value)) => StmtKind::Update(place, operator, value),
        Err(other) => StmtKind::Swap(place, other),
    });
    let array = type_name().then(expr.clone().delimited_by(key("["), key("]")).map(Some));
    let new = either("new", "delete")
        .then(array.or(name().map(|class| (class, None))))
        .then(place.clone());
    let copy = either("copy", "uncopy").then(declared()).then(place.clone()).then(place.clone());
    let call = either("call", "uncall")
        .then(place.then_ignore(key("::")).or_not())
        .then(name())
        .then(list(expr.clone()));
    let text = select! { Token::Text(text) => text }.labelled("a string");
    choice((
        change,
        key("skip").to(StmtKind::Skip),
        new.map(|((undo, (class, length)), place)| StmtKind::New { undo, class, length, place }),
        copy.map(|(((undo, declared), from), to)| StmtKind::Copy { undo, declared, from, to }),
        call.map(|(((undo, receiver), method), arguments)| {
            StmtKind::Call(Call { undo, receiver, method, arguments })
        }),
        key("show").ignore_then(expr.delimited_by(key("("), key(")"))).map(StmtKind::Show),
        key("print").ignore_then(text.delimited_by(key("("), key(")"))).map(StmtKind::Print),
    ))
    .boxed()
}

/// A keyword and what follows it, and `None` if either is bad.
fn introduced<'t, I: Tokens<'t>, T: 't>(
    word: &'static str,
    rest: Part<'t, I, Option<T>>,
) -> Part<'t, I, Option<(At, T)>> {
    keyword(word).then(rest).map(|(at, rest)| Some((at, rest?))).boxed()
}

/// Like [`introduced`], for a closing keyword, which is assumed if it is missing.
fn closed<'t, I: Tokens<'t>, T: 't>(
    word: &'static str,
    rest: impl Parser<'t, I, T, Extra<'t>> + 't,
) -> Part<'t, I, Option<(At, T)>> {
    introduced(word, lenient(rest)).recover_with(via_parser(empty().map(|()| None))).boxed()
}

fn ends<'t>(entry: Option<(At, Expr<'t>)>, exit: Option<(At, Expr<'t>)>) -> Option<Box<Ends<'t>>> {
    let guard = |(keyword, expr)| Guard { keyword, expr };
    Some(Box::new(Ends { entry: guard(entry?), exit: guard(exit?) }))
}

fn control_statement<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
    block: Part<'t, I, Block<'t>>,
) -> Part<'t, I, Option<StmtKind<'t>>> {
    let optional =
        |word| key(word).ignore_then(block.clone()).or_not().map(Option::unwrap_or_default);
    let conditional =
        (introduced("if", head(expr.clone(), "then")).then(block.clone()).then(optional("else")))
            .then(closed("fi", expr.clone()))
            .map(|(((entry, then), otherwise), exit)| {
                Some(StmtKind::If(ends(entry, exit)?, then, otherwise))
            });
    let repeat = (introduced("from", lenient(expr.clone()))
        .then(optional("do"))
        .then(optional("loop")))
    .then(closed("until", expr.clone()))
    .map(|(((entry, body), back), exit)| Some(StmtKind::From(ends(entry, exit)?, body, back)));
    let bounds =
        expr.clone().then_ignore(key("..")).then(expr.clone()).delimited_by(key("("), key(")"));
    let count = key("for").ignore_then(head(name().then_ignore(key("in")).then(bounds), "do"));
    let count = count.then(block.clone()).then_ignore(closing("end")).map(|(head, body)| {
        head.map(|(counter, bounds)| StmtKind::For(counter, Box::new(bounds.into()), body))
    });
    let labels = expr.clone().separated_by(key(":")).at_least(1).collect::<Vec<_>>();
    let labels =
        |word| key(word).ignore_then(lenient(labels.clone())).map(Option::unwrap_or_default);
    let opening = labels("case")
        .map(Some)
        .or(any().filter(|token| !ends_block(token)).rewind().map(|_| None));
    let arm = opening.then(block.clone()).then(labels("esac").then(key("break").or_not()).or_not());
    let arm = arm.map_with(|((entries, body), exit), e| {
        let (exits, breaks) =
            exit.map_or((None, false), |(exits, breaks)| (Some(exits), breaks.is_some()));
        Arm { entries, body, exits, breaks, at: At(span(e.span())) }
    });
    let groups = arm.repeated().collect().validate(|arms, e, errors| {
        switch::groups(arms, At(span(e.span()))).unwrap_or_else(|(at, message)| {
            errors.emit(complaint(at, message, switch::SHAPES));
            Vec::new()
        })
    });
    let subject = place(expr).map(|place| Expr { at: place.at, kind: ExprKind::Place(place) });
    let default = closing("default").ignore_then(block).then_ignore(closing("break"));
    let switch = (introduced("switch", lenient(subject.clone())).then(groups).then(default))
        .then(closed("hctiws", subject))
        .map(|(((entry, groups), default), exit)| {
            Some(StmtKind::Switch(ends(entry, exit)?, groups, default))
        });
    choice((conditional, repeat, count, switch)).boxed()
}

fn scope_statement<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
    block: Part<'t, I, Block<'t>>,
) -> Part<'t, I, Option<StmtKind<'t>>> {
    let value = key("=").ignore_then(expr);
    let closer =
        variable().map(|it| (Some(it.declared), it.name)).or(name().map(|name| (None, name)));
    let local = introduced("local", lenient(variable().then(value.clone()))).then(block.clone());
    let local =
        local.then(closed("delocal", closer.then(value))).map(|((opening, body), closing)| {
            let ((opened, (variable, entry)), (closed, (closer, exit))) = (opening?, closing?);
            let ends = *ends(Some((opened, entry)), Some((closed, exit)))?;
            Some(StmtKind::Local(Box::new(Local { variable, ends, body, closer })))
        });
    let construct = introduced("construct", lenient(name().then(name()))).then(block);
    let construct = construct.then(closed("destruct", name())).map(|((opening, body), closing)| {
        let ((opened, (class, name)), (closed, closer)) = (opening?, closing?);
        let variable = Variable { declared: Type { name: class, array: false }, name };
        Some(StmtKind::Construct(Box::new(Construct {
            variable,
            body,
            closer,
            keywords: [opened, closed],
        })))
    });
    local.or(construct).boxed()
}

fn block<'t, I: Tokens<'t>>() -> Part<'t, I, Block<'t>> {
    let expr = expression();
    let block = recursive(|block| {
        let block: Part<'t, I, Block<'t>> = block.boxed();
        let compound =
            control_statement(expr.clone(), block.clone()).or(scope_statement(expr.clone(), block));
        let statement =
            simple_statement(expr).or(compound.map(|kind| kind.unwrap_or(StmtKind::Skip)));
        let skipped = any().then(junk("")).map(|_| StmtKind::Skip);
        let statement = statement.labelled("a statement").recover_with(via_parser(skipped));
        let next = select! { token if !ends_block(&token) => () }.labelled("a statement").rewind();
        let statement =
            next.ignore_then(statement).map_with(|kind, e| Stmt { kind, at: At(span(e.span())) });
        statement
            .repeated()
            .at_least(1)
            .collect()
            .recover_with(via_parser(empty().map(|()| Vec::new())))
    });
    block.boxed()
}

fn program<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Program<'t>, Extra<'t>> {
    // After a mistake that ends a body early, parsing goes on at the next method or class.
    let boundary = key("method").or(key("class")).or(end());
    let rest = boundary.rewind().recover_with(via_parser(any().and_is(boundary.not()).repeated()));
    let method = key("method").ignore_then(lenient(name().then(list(variable())))).then(block());
    let method = method
        .then_ignore(rest)
        .map(|(head, body)| head.map(|(name, params)| Method { name, params, body }));
    let head = name()
        .then(key("inherits").ignore_then(name()).or_not())
        .then(variable().repeated().collect());
    let head = (head.then_ignore(key("method").rewind()).map(Some))
        .recover_with(via_parser(any().and_is(boundary.not()).repeated().map(|()| None)));
    let class = key("class").ignore_then(head).then(method.repeated().collect::<Vec<_>>()).map(
        |(head, methods)| {
            head.map(|((name, parent), fields)| Class {
                name,
                parent,
                fields,
                methods: methods.into_iter().flatten().collect(),
            })
        },
    );
    let classes = class.repeated().collect::<Vec<_>>();
    classes.map(|classes| Program { classes: classes.into_iter().flatten().collect() })
}
