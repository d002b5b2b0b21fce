//! What the keywords mean, for an editor to show.

use ebbvm_compiler::syntax::Entry;

#[rustfmt::skip]
pub(crate) const KEYWORDS: [Entry; 16] = [
    ("class", "class Name inherits Parent", "Fields, and then methods. The program is the first class with a `main`."),
    ("method", "method name(int a, Node b)", "Parameters are passed by reference."),
    ("int", "int", "An integer of 63 bits. It starts at 0."),
    ("nil", "nil", "The reference to nothing."),
    ("skip", "skip", "Does nothing."),
    ("if", "if test then … else … fi assertion", "The assertion must be true after `then` and false after `else`, so that a backward run knows the way."),
    ("from", "from entry do … loop … until exit", "The entry condition must be true on the first pass, and only then."),
    ("for", "for i in (first..last) do … end", "Counts up or down. Both bounds are included."),
    ("switch", "switch x case 1 … esac 1 break default … break hctiws x", "The labels after `esac` tell a backward run which arm was taken."),
    ("local", "local int t = first … delocal int t = last", "A variable, which must end with the value that `delocal` states."),
    ("construct", "construct Class x … destruct x", "An object, whose fields must all be zero again at the end."),
    ("new", "new Class x … delete Class x", "Makes an object or an array in a variable that is `nil`. `delete` needs it cleared."),
    ("copy", "copy Class from to … uncopy Class from to", "Copies a reference into a variable that is `nil`. `uncopy` takes the copy back."),
    ("call", "call object::method(a, b)", "Runs a method."),
    ("uncall", "uncall object::method(a, b)", "Runs a method backward."),
    ("show", "show(x) print(\"text\")", "Prints a value, or a text."),
];
