//! A condition that has been parsed, and what it says of a point or of a box.

use std::cmp::Ordering;

use pc_core::{Aabb, DVec3};

use super::operands::Element;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    fn allows(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    /// The same, with its sides swapped.
    fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// A number that a point has. It is NaN where it is missing.
#[derive(Debug, Clone)]
pub(super) enum Value {
    /// With all its digits, if it is whole.
    Number(f64, Option<i128>),
    Axis {
        axis: usize,
        step: f64,
    },
    Element(Element),
    /// Some bits of a byte. One alone is a flag.
    Bits {
        at: usize,
        mask: u8,
    },
    Arithmetic(Box<[Value; 2]>, Operator),
}

impl Value {
    fn of(&self, position: DVec3, record: &[u8]) -> f64 {
        match self {
            Self::Number(number, _) => *number,
            Self::Axis { axis, .. } => position[*axis],
            Self::Element(element) => element.value(record),
            Self::Bits { at, mask } => ((record[*at] & mask) >> mask.trailing_zeros()).into(),
            Self::Arithmetic(sides, operator) => {
                let [left, right] = sides.each_ref().map(|side| side.of(position, record));
                match operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                }
            }
        }
    }

    /// Its lowest and highest within `bounds`, if those are known.
    fn range(&self, bounds: &Aabb) -> Option<[f64; 2]> {
        match self {
            Self::Number(number, _) => Some([*number; 2]),
            Self::Axis { axis, .. } => Some([bounds.min[*axis], bounds.max[*axis]]),
            Self::Element(element) => element.range,
            Self::Bits { .. } | Self::Arithmetic(..) => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) enum Test {
    All(Vec<Test>),
    Any(Vec<Test>),
    Not(Box<Test>),
    /// Sides that differ by no more than `tolerance` are equal.
    Compare {
        sides: [Value; 2],
        comparison: Comparison,
        tolerance: f64,
    },
    /// For integers with more digits than a double has.
    CompareWhole {
        element: Element,
        comparison: Comparison,
        number: i128,
    },
}

impl Test {
    /// A typed number means the stored one that prints as it does.
    pub fn compare(left: Value, comparison: Comparison, right: Value) -> Self {
        let (mut left, number, whole) = match (left, &right) {
            (left, &Value::Number(number, whole)) => (left, number, whole),
            (left @ Value::Number(..), _) => {
                return Self::compare(right, comparison.mirrored(), left);
            }
            (left, _) => {
                return Self::Compare {
                    sides: [left, right],
                    comparison,
                    tolerance: 0.0,
                };
            }
        };
        let tolerance = match &mut left {
            Value::Axis { step, .. } => *step * 1e-4,
            Value::Element(element) => {
                if let Some(number) = whole.filter(|_| element.is_long()) {
                    return Self::CompareWhole {
                        element: element.clone(),
                        comparison,
                        number,
                    };
                }
                element.prepare_for(number)
            }
            _ => 0.0,
        };
        Self::Compare {
            sides: [left, right],
            comparison,
            tolerance,
        }
    }

    pub fn holds(&self, position: DVec3, record: &[u8]) -> bool {
        match self {
            Self::All(tests) => tests.iter().all(|test| test.holds(position, record)),
            Self::Any(tests) => tests.iter().any(|test| test.holds(position, record)),
            Self::Not(test) => !test.holds(position, record),
            Self::Compare {
                sides: [left, right],
                comparison,
                tolerance,
            } => {
                let order = order(
                    left.of(position, record),
                    right.of(position, record),
                    *tolerance,
                );
                order.is_some_and(|order| comparison.allows(order))
            }
            Self::CompareWhole {
                element,
                comparison,
                number,
            } => element
                .whole(record)
                .is_some_and(|whole| comparison.allows(whole.cmp(number))),
        }
    }

    /// Whether it may have this `outcome` for some point within `bounds`.
    pub fn may_be(&self, outcome: bool, bounds: &Aabb) -> bool {
        let may_be = |test: &Self| test.may_be(outcome, bounds);
        match (self, outcome) {
            (Self::All(tests), true) | (Self::Any(tests), false) => tests.iter().all(may_be),
            (Self::All(tests) | Self::Any(tests), _) => tests.iter().any(may_be),
            (Self::Not(test), _) => test.may_be(!outcome, bounds),
            (Self::CompareWhole { .. }, _) => true,
            (
                Self::Compare {
                    sides,
                    comparison,
                    tolerance,
                },
                _,
            ) => {
                let may_be_missing = sides.iter().any(|side| matches!(side, Value::Element(_)));
                let [Some(left), Some(right)] = sides.each_ref().map(|side| side.range(bounds))
                else {
                    return true;
                };
                let lowest = order(left[0], right[1], *tolerance).unwrap_or(Ordering::Less);
                let highest = order(left[1], right[0], *tolerance).unwrap_or(Ordering::Greater);
                let orders = [Ordering::Less, Ordering::Equal, Ordering::Greater];
                let mut possible = orders
                    .into_iter()
                    .filter(|order| (lowest..=highest).contains(order));
                !outcome && may_be_missing
                    || possible.any(|order| comparison.allows(order) == outcome)
            }
        }
    }
}

fn order(left: f64, right: f64, tolerance: f64) -> Option<Ordering> {
    if (left - right).abs() <= tolerance {
        Some(Ordering::Equal)
    } else {
        left.partial_cmp(&right)
    }
}
