//! Watchpoints stop at the same stores whether or not the machine sifts those.

use ebbvm::Options;
use proptest::prelude::*;

use crate::support::{Dice, compile, seeded};

const SOURCE: &str = "var x, y, n = 3, most = 9223372036854775807;
    for i = -5 to 5 do x = i; y = -i; x = most + i od";

fn term(dice: &mut Dice, depth: u32) -> String {
    let constant = |dice: &mut Dice| dice.pick(&["1", "n", "most", "-2", "(n - most)", "y"]);
    match dice.below(4) {
        1 if depth > 0 => {
            format!("({} {} {})", term(dice, depth - 1), dice.pick(&["+", "-"]), constant(dice))
        }
        2 if depth > 0 => {
            format!("({} {} {})", constant(dice), dice.pick(&["-", "+"]), term(dice, depth - 1))
        }
        _ => "x".into(),
    }
}

fn condition(dice: &mut Dice) -> String {
    let mut sides = [term(dice, 2), dice.pick(&["0", "n", "-most", "-4"]).into()];
    sides.rotate_left(dice.below(2));
    let comparison = sides.join(dice.pick(&[" < ", " <= ", " == ", " != ", " > ", " >= "]));
    match dice.below(4) {
        3 => format!("{comparison} {} {}", dice.pick(&["or", "and"]), condition(dice)),
        _ => comparison,
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn sifting_loses_no_store(rolls in prop::collection::vec(any::<u8>(), 30)) {
        let (mut dice, recording) = (Dice(rolls.into_iter()), compile(SOURCE).record(Options::new()).unwrap().1);
        let conditions: Vec<String> = (0..=dice.below(2)).map(|_| condition(&mut dice)).collect();
        // A product is never sifted.
        let [sifted, plain] = ["", "1 * "].map(|factor| {
            let mut debugger = recording.debug(Options::new()).unwrap();
            let watches = conditions.iter().map(|it| format!("watch x if {factor}({it})"));
            watches.for_each(|watch| drop(debugger.execute(&watch).unwrap()));
            (0..23).map(|_| debugger.execute("reverse-continue").unwrap()).collect::<String>()
        });
        prop_assert_eq!(sifted, plain, "{:?}", conditions);
    }
}
