//! A parser for the programs that the tests write. It panics at anything else.

use super::ast::*;

const LONG_SYMBOLS: [&str; 7] = ["==", "!=", "<=", ">=", "+=", "-=", "||"];

/// The words that end a list of statements. The empty one is the end of the text.
const CLOSERS: [&str; 8] = ["", "end", "fi", "elif", "else", "od", "rap", "||"];

/// A word in front of one of these is a name, even if it could be a keyword.
const AFTER_A_NAME: [&str; 5] = ["=", "+=", "-=", "[", "."];

/// The operators, loosest first.
const LEVELS: [&[&str]; 6] = [
    &["or"],
    &["and"],
    &["not"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone)]
struct Token<'s> {
    text: &'s str,
    line: u32,
}

fn token_length(text: &str) -> usize {
    let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
    match text.strip_prefix('"') {
        Some(rest) => rest.find('"').unwrap() + 2,
        None if LONG_SYMBOLS.iter().any(|symbol| text.starts_with(symbol)) => 2,
        None => word.max(1),
    }
}

pub(super) fn parse(source: &str) -> Block {
    let mut tokens = Vec::new();
    for (text, line) in source.lines().zip(1..) {
        let mut rest = text.trim_start();
        while !rest.is_empty() && !rest.starts_with("//") {
            let (text, after) = rest.split_at(token_length(rest));
            tokens.push(Token { text, line });
            rest = after.trim_start();
        }
    }
    tokens.push(Token { text: "", line: 0 });
    tokens.reverse();
    let mut parser = Parser { tokens: tokens.clone(), marks_progress: false };
    let block = parser.block(false);
    parser.expect("");
    if !parser.marks_progress {
        return block;
    }
    // The loops in front of the first `progress` have been parsed without that knowledge.
    Parser { tokens, marks_progress: true }.block(false)
}

/// Whether a `return` leaves these statements, or with `by_break` a `break`.
fn is_left(body: &[Stmt], by_break: bool) -> bool {
    body.iter().any(|stmt| match &stmt.kind {
        StmtKind::Return(_) => true,
        StmtKind::Break => by_break,
        StmtKind::If { yes, no, .. } => is_left(yes, by_break) || is_left(no, by_break),
        StmtKind::Block(Block { body, .. }) | StmtKind::Atomic(body) => is_left(body, by_break),
        StmtKind::While { body, .. } | StmtKind::For(Counting { body, .. }) => is_left(body, false),
        _ => false,
    })
}

struct Parser<'s> {
    /// The next one is last.
    tokens: Vec<Token<'s>>,
    marks_progress: bool,
}

impl<'s> Parser<'s> {
    fn peek(&self) -> &Token<'s> {
        self.tokens.last().unwrap()
    }

    /// The next word, unless what follows shows that it is a name.
    fn keyword(&self) -> Option<&'s str> {
        match &self.tokens[..] {
            [.., after, _] if AFTER_A_NAME.contains(&after.text) => None,
            _ => Some(self.peek().text),
        }
    }

    fn accept_keyword(&mut self, text: &str) -> bool {
        self.keyword() == Some(text) && self.accept(text)
    }

    fn take(&mut self) -> &'s str {
        self.tokens.pop().unwrap().text
    }

    fn accept(&mut self, text: &str) -> bool {
        self.tokens.pop_if(|token| token.text == text).is_some()
    }

    fn expect(&mut self, text: &str) {
        let line = self.peek().line;
        assert_eq!(self.take(), text, "on line {line}");
    }

    /// Parses items between commas, and the token that closes them.
    fn list<T>(&mut self, closer: &str, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.accept(closer) {
            items.push(item(self));
            self.accept(",");
        }
        items
    }

    fn block(&mut self, is_function: bool) -> Block {
        let mut declarations = Vec::new();
        let mut routines = Vec::new();
        let mut records = Vec::new();
        let mut invariants = Vec::new();
        while let Some(keyword) = self.keyword() {
            match keyword {
                "record" => records.push(self.record()),
                "invariant" => invariants.push(self.invariant()),
                "var" | "const" => {
                    let is_constant = self.take() == "const";
                    declarations.extend(self.list(";", |parser| parser.declaration(is_constant)));
                }
                "proc" | "func" => routines.push(self.routine()),
                _ => break,
            }
        }
        Block { records, invariants, declarations, routines, body: self.statements(is_function) }
    }

    fn record(&mut self) -> Record {
        self.expect("record");
        let name = self.take().into();
        self.expect("(");
        let fields = self.list(")", |parser| parser.take().into());
        self.expect(";");
        Record { name, fields }
    }

    fn invariant(&mut self) -> Stmt {
        let line = self.peek().line;
        self.expect("invariant");
        let test = self.expression();
        self.expect(";");
        Stmt { line, kind: StmtKind::Assert(test, Vec::new()) }
    }

    fn declaration(&mut self, is_constant: bool) -> Declaration {
        let line = self.peek().line;
        let name = self.take().into();
        let mut lengths = Vec::from_iter(std::iter::from_fn(|| self.subscript()));
        let initialiser = if !self.accept("=") {
            Initialiser::None
        } else if is_constant {
            Initialiser::Constant(self.expression())
        } else if self.accept("[") {
            let items = self.list("]", Self::expression);
            lengths.push(Expr::Number(items.len() as i64));
            Initialiser::List(items)
        } else {
            Initialiser::Each(self.expression())
        };
        Declaration { line, name, lengths, initialiser }
    }

    fn routine(&mut self) -> Routine {
        let is_function = self.take() == "func";
        let name = self.take().into();
        self.expect("(");
        let params = self.list(")", |parser| {
            let by_reference = parser.accept("ref");
            Param { name: parser.take().into(), by_reference }
        });
        self.expect("is");
        let block = self.block(is_function);
        if !is_function {
            self.expect("end");
        }
        self.accept(";");
        Routine { name, params, block }
    }

    /// The body of a function ends with its first `return`.
    fn statements(&mut self, is_function: bool) -> Vec<Stmt> {
        let mut statements = Vec::new();
        while !self.keyword().is_some_and(|word| CLOSERS.contains(&word)) {
            let Token { text, line } = *self.peek();
            statements.push(Stmt { line, kind: self.statement() });
            self.accept(";");
            if is_function && text == "return" {
                break;
            }
        }
        statements
    }

    fn body(&mut self, closer: &str) -> Vec<Stmt> {
        let body = self.statements(false);
        self.expect(closer);
        body
    }

    fn statement(&mut self) -> StmtKind {
        let Token { text, line } = *self.peek();
        if self.keyword().is_none() {
            return self.assignment_or_call();
        }
        self.take();
        match text {
            "skip" => StmtKind::Skip,
            "progress" => {
                self.marks_progress = true;
                StmtKind::Progress
            }
            "break" => StmtKind::Break,
            "continue" => StmtKind::Continue,
            "return" => {
                let next = self.peek();
                let has_value =
                    next.line == line && next.text != ";" && !CLOSERS.contains(&next.text);
                StmtKind::Return(has_value.then(|| self.expression()))
            }
            "begin" => {
                let block = self.block(false);
                self.expect("end");
                StmtKind::Block(block)
            }
            "if" => self.conditional(false),
            "while" => {
                let test = self.expression();
                self.expect("do");
                let body = self.body("od");
                let may_be_progress = !self.marks_progress && !is_left(&body, true);
                StmtKind::While { test, body, may_be_progress }
            }
            "for" => StmtKind::For(self.counting("od").0),
            "par" if self.accept("each") => {
                let (counting, is_daemon) = self.counting("rap");
                StmtKind::Each { counting, is_daemon }
            }
            "par" => {
                let mut branches = vec![self.branch()];
                while self.take() == "||" {
                    branches.push(self.branch());
                }
                StmtKind::Par(branches)
            }
            "atomic" => StmtKind::Atomic(self.body("end")),
            "await" => StmtKind::Await(self.expression()),
            "call" => StmtKind::Call { call: self.primary(), has_keyword: true },
            "print" => {
                self.expect("(");
                StmtKind::Print(self.list(")", Self::shown))
            }
            "assert" => {
                let test = self.expression();
                let message = std::iter::from_fn(|| self.accept(",").then(|| self.shown()));
                StmtKind::Assert(test, message.collect())
            }
            "lock" | "unlock" | "wait" | "signal" => StmtKind::Sync(text.into(), self.place()),
            _ => {
                self.tokens.push(Token { text, line });
                self.assignment_or_call()
            }
        }
    }

    fn assignment_or_call(&mut self) -> StmtKind {
        let place = match self.primary() {
            Expr::Load(place) => place,
            call => return StmtKind::Call { call, has_keyword: false },
        };
        match self.take() {
            "=" => StmtKind::Assign(place, self.expression()),
            "+=" => StmtKind::Update(place, "+", self.expression()),
            "-=" => StmtKind::Update(place, "-", self.expression()),
            other => panic!("`{other}` follows `{}`", place.name),
        }
    }

    fn conditional(&mut self, is_elif: bool) -> StmtKind {
        let test = self.expression();
        self.expect("then");
        let yes = self.statements(false);
        let line = self.peek().line;
        let no = match self.take() {
            "elif" => vec![Stmt { line, kind: self.conditional(true) }],
            "else" => self.body("fi"),
            _ => Vec::new(),
        };
        StmtKind::If { test, yes, no, is_elif }
    }

    fn branch(&mut self) -> Branch {
        let is_daemon = self.accept_keyword("daemon");
        Branch { is_daemon, body: self.statements(false) }
    }

    /// Also tells whether the body is marked `daemon`.
    fn counting(&mut self, closer: &str) -> (Counting, bool) {
        let counter = self.take().into();
        self.expect("=");
        let first = self.expression();
        self.expect("to");
        let last = self.expression();
        self.expect("do");
        let Branch { is_daemon, body } = self.branch();
        self.expect(closer);
        (Counting { counter, first, last, body }, is_daemon)
    }

    fn shown(&mut self) -> Shown {
        if self.peek().text.starts_with('"') {
            Shown::Text(self.take().trim_matches('"').into())
        } else {
            Shown::Value(self.expression())
        }
    }

    fn place(&mut self) -> Place {
        let name = self.take().into();
        let path = std::iter::from_fn(|| match self.accept(".") {
            true => Some(Selector::Field(self.take().into())),
            false => self.subscript().map(Selector::Index),
        });
        Place { name, path: path.collect() }
    }

    fn subscript(&mut self) -> Option<Expr> {
        let subscript = self.accept("[").then(|| self.expression())?;
        self.expect("]");
        Some(subscript)
    }

    fn expression(&mut self) -> Expr {
        self.operation(0)
    }

    fn operation(&mut self, level: usize) -> Expr {
        let Some(operators) = LEVELS.get(level) else { return self.primary() };
        if operators == &["not"] && self.accept("not") {
            return Expr::Binary(Expr::Number(0).into(), "==", self.operation(level).into());
        }
        let mut left = self.operation(level + 1);
        while let Some(operator) = operators.iter().find(|operator| self.accept(operator)) {
            left = Expr::Binary(left.into(), operator, self.operation(level + 1).into());
        }
        left
    }

    fn primary(&mut self) -> Expr {
        if self.accept("-") {
            return Expr::Binary(Expr::Number(0).into(), "-", self.primary().into());
        }
        if self.accept("(") {
            let inner = self.expression();
            self.expect(")");
            return inner;
        }
        if let Ok(number) = self.peek().text.parse::<u64>() {
            self.take();
            return Expr::Number(number as i64);
        }
        let place = self.place();
        if self.accept("(") {
            Expr::Call(place.name, self.list(")", Self::expression))
        } else {
            Expr::Load(place)
        }
    }
}
