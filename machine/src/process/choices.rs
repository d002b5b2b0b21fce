//! Going through the ways in which the `choose`s of an atomic block can come out.

use crate::random::mix;

/// One `choose` of the current attempt, like a digit of an odometer.
#[derive(Clone, Copy, Debug)]
struct Digit {
    low: i64,
    /// The number of its values, which can be 2⁶⁴.
    count: u128,
    /// The value to start from, counted from `low`.
    offset: u64,
    /// The values that have been tried before the current one.
    tried: u64,
}

impl Digit {
    fn value(self) -> i64 {
        let position = (u128::from(self.offset) + u128::from(self.tried)) % self.count;
        self.low.wrapping_add(position as i64)
    }
}

/// The order in which the values of a `choose` are tried.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum ChoiceOrder {
    #[default]
    Ascending,
    /// Upward and round, from a value that follows from this seed.
    Random(u64),
}

/// The number of integers from `low` to `high`, which must be in order.
fn count(low: i64, high: i64) -> u128 {
    u128::from(high.abs_diff(low)) + 1
}

/// An integer from `low` to `high`, picked by a random word.
pub(crate) fn pick(low: i64, high: i64, word: u64) -> i64 {
    low.wrapping_add(((u128::from(word) * count(low, high)) >> 64) as i64)
}

/// The attempts of a block all see the same memory, so the same choices lead to the same next
/// `choose`. That makes this a depth-first walk of the tree of choices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    /// The first choices are these, and no others are tried.
    preset: Vec<i64>,
    order: ChoiceOrder,
    digits: Vec<Digit>,
    /// The choices of the current attempt so far.
    made: Vec<i64>,
}

impl Choices {
    #[inline]
    pub(crate) fn reset(&mut self, preset: &[i64], order: ChoiceOrder) {
        self.preset.clear();
        self.preset.extend_from_slice(preset);
        self.order = order;
        self.restart();
    }

    /// Goes back to the first way.
    #[inline]
    pub(crate) fn restart(&mut self) {
        self.digits.clear();
        self.made.clear();
    }

    pub(crate) fn made(&self) -> &[i64] {
        &self.made
    }

    /// The next choice of the current attempt.
    pub(crate) fn choose(&mut self, low: i64, high: i64) -> i64 {
        let number = self.made.len();
        if number == self.digits.len() {
            let digit = match (self.preset.get(number), self.order) {
                (Some(&value), _) => Digit { low: value, count: 1, offset: 0, tried: 0 },
                (None, order) => {
                    let first = match order {
                        ChoiceOrder::Ascending => low,
                        ChoiceOrder::Random(seed) => {
                            pick(low, high, mix(seed ^ mix(number as u64)))
                        }
                    };
                    Digit { low, count: count(low, high), offset: first.abs_diff(low), tried: 0 }
                }
            };
            self.digits.push(digit);
        }
        let value = self.digits[number].value();
        self.made.push(value);
        value
    }

    /// Moves on to the next way, and tells whether there is one.
    pub(crate) fn advance(&mut self) -> bool {
        self.made.clear();
        while let Some(digit) = self.digits.last_mut() {
            if u128::from(digit.tried) + 1 < digit.count {
                digit.tried += 1;
                return true;
            }
            self.digits.pop();
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// All ways through a block whose second choice depends on its first.
    fn ways(preset: &[i64], order: ChoiceOrder) -> Vec<Vec<i64>> {
        let mut choices = Choices::default();
        choices.reset(preset, order);
        let mut ways = Vec::new();
        loop {
            let first = choices.choose(-1, 1);
            choices.choose(0, first + 1);
            ways.push(choices.made().to_vec());
            if !choices.advance() {
                ways.sort();
                return ways;
            }
        }
    }

    #[test]
    fn every_order_tries_each_way_once() {
        let all = [[-1, 0], [0, 0], [0, 1], [1, 0], [1, 1], [1, 2]];
        assert_eq!(ways(&[], ChoiceOrder::Ascending), all);
        for seed in 0..20 {
            assert_eq!(ways(&[], ChoiceOrder::Random(seed)), all);
        }
        assert_eq!(ways(&[0], ChoiceOrder::Random(1)), all[1..3]);
    }

    #[test]
    fn a_pick_can_be_any_integer() {
        assert_eq!(pick(i64::MIN, i64::MAX, 0), i64::MIN);
        assert_eq!(pick(i64::MIN, i64::MAX, u64::MAX), i64::MAX);
    }
}
