//! How the block language says what C, Java, Python and Promela say in other ways.

use crate::syntax::{Scene, Vocabulary};

const MAKING: &str =
    "a record is made by its name alone, as in `Node(1, nil)`, and an array by `array(n)`";
const PRINTING: &str = "write `print(\"x is\", x)`";

const VOCABULARY: &Vocabulary = &[
    (
        &[
            "int", "long", "short", "byte", "bit", "bool", "boolean", "char", "unsigned", "let",
            "volatile",
        ],
        "variables have no types: declare one with `var x = 0;`, at the start of a block",
    ),
    (&["float", "double"], "there are only integers: declare one with `var x = 0;`"),
    (&["final", "mtype"], "declare a constant with `const n = 3;`"),
    (&["void", "procedure", "inline"], "write a procedure as `proc name(a) is … end`"),
    (
        &["def", "function", "fn"],
        "write `proc name(a) is … end`, or with a result `func name(a) is … return value`",
    ),
    (
        &["public", "private", "static"],
        "a program is its statements, with no class around them: start with `var x;` or `proc name() is … end`",
    ),
    (&["struct", "typedef", "class"], "declare a kind of record with `record Node(value, next);`"),
    (&["new"], MAKING),
    (
        &["active", "proctype", "init", "run", "spawn", "go", "thread"],
        "processes are the branches of `par work(1) || work(2) rap`, or of `par each i = 1 to n do … rap`",
    ),
    (&["chan"], "make a channel with `var c = channel(room);`"),
    (&["d_step"], "write `atomic … end`"),
    (&["synchronized", "with"], "put the statements between `lock m` and `unlock m`"),
    (&["repeat", "loop"], "write `while true do … if done then break fi od`"),
    (&["switch", "match", "case"], "write `if x == 1 then … elif x == 2 then … else … fi`"),
    (&["elsif", "elseif"], "write `elif`"),
    (&["endif"], "an `if` ends with `fi`"),
    (&["endwhile", "done"], "a loop ends with `od`"),
    (&["goto"], "there are no jumps: use `while`, with `break` and `continue`"),
    (&["pass"], "write `skip`"),
    (&["printf", "println", "puts", "System", "cout"], PRINTING),
    (&["import", "using"], "a program is one file, and needs no imports: remove this line"),
    (
        &["try", "throw", "raise"],
        "there are no exceptions: `assert` ends a run that has gone wrong",
    ),
];

/// These look like names to the parser.
pub(super) fn for_unknown_name(name: &str) -> Option<&'static str> {
    match name {
        "null" | "NULL" | "nullptr" | "None" => Some("write `nil`"),
        "new" | "malloc" => Some(MAKING),
        "printf" | "println" | "puts" => Some(PRINTING),
        _ => None,
    }
}

pub(super) fn recognise(scene: &Scene) -> Option<&'static str> {
    whole_line(scene).or_else(|| scene.look_up(VOCABULARY)).or_else(|| punctuation(scene))
}

fn first_that_applies<const N: usize>(hints: [(bool, &'static str); N]) -> Option<&'static str> {
    hints.into_iter().find_map(|(applies, help)| applies.then_some(help))
}

/// What makes the words of the error's line beside the point.
fn whole_line(scene: &Scene) -> Option<&'static str> {
    let is_at = |mark| scene.rest.starts_with(mark);
    first_that_applies([
        (
            scene.is_janus(),
            "this looks like Janus, which is another language: ebb runs ROOPL++, which has its statements in the methods of a class",
        ),
        (is_at("#include"), "a program is one file, and needs no includes: remove this line"),
        (is_at("#define"), "declare a constant with `const n = 3;`"),
        (is_at("#"), "a comment starts with `//`"),
        (scene.before.trim_start().starts_with("System."), PRINTING),
    ])
}

fn punctuation(scene: &Scene) -> Option<&'static str> {
    let is_after = |keyword| scene.words_before().any(|word| word == keyword);
    let is_at = |mark| scene.rest.starts_with(mark);
    first_that_applies([
        (
            is_after("for") && (is_after("in") || scene.blames("in") || is_at("(") || is_at("++")),
            "write `for i = 0 to n - 1 do … od`, which includes both bounds",
        ),
        (scene.has_mark("--"), "write `x -= 1`"),
        (
            is_at("::"),
            "there are no guarded commands: use `if`, `while`, `await` and `choose(1, 2)`",
        ),
        (is_at("?") && scene.rest.contains(':'), "write `if c then x = a else x = b fi`"),
        (is_at("?"), "take a value from a channel with `x = receive(c)`"),
        (is_at("!") && !is_at("!="), "put a value into a channel with `send(c, x)`"),
        (is_at("'"), "a string has double quotes, and can only be printed"),
        (scene.has_mark("**") || is_at("^"), "there are no powers: multiply"),
        (
            is_at("+") && scene.before.trim_end().ends_with('"'),
            "`print` takes a list: write `print(\"x is\", x)`",
        ),
        (is_at("{") && is_after("par"), "write `par … || … rap`, with no braces"),
        (is_at("{") && is_after("atomic"), "write `atomic … end`, with no braces"),
        (scene.has_mark("= {"), "a list has brackets: `var a = [1, 2];`"),
        (is_at("{"), "constructs use keywords and not braces: `if … then … fi`, `while … do … od`"),
        (
            is_at(":") && !is_at(":=") && ["if", "while", "else", "elif"].into_iter().any(is_after),
            "constructs use keywords and not indentation: `if … then … fi`, `while … do … od`",
        ),
        (is_at("do {"), "write `while true do … if done then break fi od`"),
    ])
}
