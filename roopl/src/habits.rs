//! How ROOPL++ says what irreversible languages say in other ways.

use ebbvm_compiler::syntax::{Scene, Vocabulary};

const VOCABULARY: &Vocabulary = &[
    (&["while"], "a loop says how it starts and how it ends: `from i = 0 do … loop … until i = n`"),
    (&["return"], "a method has no result: add the value to a parameter, as in `result += x`"),
    (&["extends"], "write `inherits`"),
    (&["void", "procedure"], "write `method name(int a)`"),
];

pub(crate) fn recognise(scene: &Scene) -> Option<&'static str> {
    if scene.rest.starts_with('#') {
        return Some("a comment starts with `//`");
    } else if scene.words_before().any(|word| word == "separate") {
        return Some("`separate` belongs to a concurrent dialect, which ebb does not run");
    }
    scene.look_up(VOCABULARY)
}
