//! Watchpoints stop at the same stores whether or not the machine skips those whose values
//! are outside the range that the condition allows.

use ebbvm::{Options, Recording};
use proptest::prelude::*;

use crate::support::{Dice, compile, seeded};

const SOURCE: &str = "var x, y, n = 3, most = 9223372036854775807;
    for i = -5 to 5 do x = i; y = -i; x = most + i od";

/// The watched variable, with other values added and subtracted.
fn term(dice: &mut Dice, depth: u32) -> String {
    let operand = |dice: &mut Dice| dice.pick(&["1", "n", "most", "-2", "(n - most)", "y"]);
    match dice.below(4) {
        1 if depth > 0 => {
            format!("({} {} {})", term(dice, depth - 1), dice.pick(&["+", "-"]), operand(dice))
        }
        2 if depth > 0 => {
            format!("({} {} {})", operand(dice), dice.pick(&["-", "+"]), term(dice, depth - 1))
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

/// What the debugger says on its way back through a run, with a watchpoint for each condition.
fn stops(recording: &Recording, conditions: &[String], prefix: &str) -> String {
    let mut debugger = recording.debug(Options::new()).unwrap();
    for condition in conditions {
        debugger.execute(&format!("watch x if {prefix}({condition})")).unwrap();
    }
    (0..23).map(|_| debugger.execute("reverse-continue").unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn filtering_by_value_loses_no_store(rolls in prop::collection::vec(any::<u8>(), 30)) {
        let mut dice = Dice(rolls.into_iter());
        let (_, recording) = compile(SOURCE).record(Options::new()).unwrap();
        let conditions: Vec<String> = (0..=dice.below(2)).map(|_| condition(&mut dice)).collect();
        let filtered = stops(&recording, &conditions, "");
        // The analysis finds no range for a product.
        let unfiltered = stops(&recording, &conditions, "1 * ");
        prop_assert_eq!(filtered, unfiltered, "{:?}", conditions);
    }
}
