//! Reads a condition. From the loosest bond to the tightest, it has `or`, `and`, `not`, comparisons,
//! sums and products.

use super::{
    condition::{Comparison, Operator, Test, Value},
    operands::{listed, resolve},
    tokens::{Fault, Kind, Token, tokens},
};
use crate::{Error, Metadata, Result, Setting};

/// Brackets, signs and operators of arithmetic each count as a level.
const MAX_DEPTH: usize = 32;
const MAX_BYTES: usize = 1 << 16;

type Parsed<T> = Result<T, Fault>;

pub(super) fn parse(text: &str, metadata: &Metadata) -> Result<Test> {
    let parse = || {
        if text.len() > MAX_BYTES {
            let cause = "it is past the limit of 65,536 bytes".into();
            return Err(Fault { at: 0, cause });
        }
        let mut parser = Parser {
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            metadata,
        };
        let test = parser.test(Parser::alternatives)?;
        parser.expect(Kind::End, "'and' or 'or'")?;
        Ok(test)
    };
    parse().map_err(|Fault { at, cause }| {
        let place = match &text[at..] {
            "" => "at its end".into(),
            rest => format!(
                "at character {}, where it says '{rest:.24}'",
                1 + text[..at].chars().count()
            ),
        };
        let remedy = format!(
            "Write it like 'z < 300 and intensity > 10', with the names {}.",
            listed(metadata)
        );
        Error::request("the condition", format_args!("{place}: {cause}"), remedy)
            .with_setting(Setting::Where)
    })
}

/// Brackets may hold either.
enum Term {
    Value(Value),
    Test(Test),
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    metadata: &'a Metadata,
}

type Rule<'a> = fn(&mut Parser<'a>) -> Parsed<Term>;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next.min(self.tokens.len() - 1)]
    }

    fn take(&mut self, kind: Kind) -> bool {
        let is_there = self.peek().kind == kind;
        self.next += usize::from(is_there);
        is_there
    }

    fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault {
            at: self.peek().at,
            cause: cause.into(),
        }
    }

    fn expect(&mut self, kind: Kind, words: &str) -> Parsed<()> {
        self.take(kind)
            .then_some(())
            .ok_or_else(|| self.fault(format!("{words} is missing")))
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        (self.depth <= MAX_DEPTH)
            .then_some(())
            .ok_or_else(|| self.fault(format!("it nests past the limit of {MAX_DEPTH} levels")))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.descend()?;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn test(&mut self, rule: Rule<'a>) -> Parsed<Test> {
        let at = self.peek().at;
        rule(self)?.into_test(at)
    }

    fn value(&mut self, rule: Rule<'a>) -> Parsed<Value> {
        let at = self.peek().at;
        rule(self)?.into_value(at)
    }

    /// One `part`, or several with `word` between them.
    fn joined(&mut self, part: Rule<'a>, word: Kind, join: fn(Vec<Test>) -> Test) -> Parsed<Term> {
        let at = self.peek().at;
        let first = part(self)?;
        if self.peek().kind != word {
            return Ok(first);
        }
        let mut tests = vec![first.into_test(at)?];
        while self.take(word) {
            tests.push(self.test(part)?);
        }
        Ok(Term::Test(join(tests)))
    }

    fn alternatives(&mut self) -> Parsed<Term> {
        self.joined(Self::requirements, Kind::Or, Test::Any)
    }

    fn requirements(&mut self) -> Parsed<Term> {
        self.joined(Self::negation, Kind::And, Test::All)
    }

    fn negation(&mut self) -> Parsed<Term> {
        if !self.take(Kind::Not) {
            return self.comparison();
        }
        let test = self.nested(|parser| parser.test(Self::negation))?;
        Ok(Term::Test(Test::Not(test.into())))
    }

    fn comparison(&mut self) -> Parsed<Term> {
        let at = self.peek().at;
        let left = self.sum()?;
        let test = if let Kind::Comparison(comparison) = self.peek().kind {
            self.next += 1;
            Test::compare(left.into_value(at)?, comparison, self.value(Self::sum)?)
        } else if self.take(Kind::In) {
            Test::Any(self.list(&left.into_value(at)?, Comparison::Equal)?)
        } else if self.take(Kind::Not) {
            self.expect(Kind::In, "'in'")?;
            Test::All(self.list(&left.into_value(at)?, Comparison::Unequal)?)
        } else {
            return Ok(left);
        };
        Ok(Term::Test(test))
    }

    /// Compares `left` with each item of a list in brackets.
    fn list(&mut self, left: &Value, comparison: Comparison) -> Parsed<Vec<Test>> {
        self.expect(Kind::Mark('('), "a list in round brackets")?;
        let mut tests = Vec::new();
        while tests.is_empty() || self.take(Kind::Mark(',')) {
            tests.push(Test::compare(
                left.clone(),
                comparison,
                self.value(Self::sum)?,
            ));
        }
        self.expect(Kind::Mark(')'), "a comma or ')'")?;
        Ok(tests)
    }

    /// One `part`, or several with `operators` between them.
    fn chain(&mut self, part: Rule<'a>, operators: [Operator; 2]) -> Parsed<Term> {
        let at = self.peek().at;
        let outer_depth = self.depth;
        let mut term = part(self)?;
        while let Some(operator) = operators
            .into_iter()
            .find(|&operator| self.take(Kind::Operator(operator)))
        {
            self.descend()?;
            let sides = [term.into_value(at)?, self.value(part)?];
            term = Term::Value(Value::Arithmetic(sides.into(), operator));
        }
        self.depth = outer_depth;
        Ok(term)
    }

    fn sum(&mut self) -> Parsed<Term> {
        self.chain(Self::product, [Operator::Add, Operator::Subtract])
    }

    fn product(&mut self) -> Parsed<Term> {
        self.chain(Self::operand, [Operator::Multiply, Operator::Divide])
    }

    fn operand(&mut self) -> Parsed<Term> {
        let Token { kind, at } = self.peek();
        let fault = |cause| Fault { at, cause };
        self.next += 1;
        Ok(Term::Value(match kind {
            Kind::Mark('(') => {
                let term = self.nested(Self::alternatives)?;
                return self.expect(Kind::Mark(')'), "')'").map(|()| term);
            }
            Kind::Operator(Operator::Subtract) => match self
                .nested(|parser| parser.value(Self::operand))?
            {
                Value::Number(number, whole) => Value::Number(-number, whole.map(|whole| -whole)),
                value => {
                    Value::Arithmetic([Value::Number(0.0, None), value].into(), Operator::Subtract)
                }
            },
            Kind::Number(digits) => {
                let number = digits
                    .parse()
                    .map_err(|_| fault(format!("'{digits:.24}' is not a number")))?;
                Value::Number(number, digits.parse().ok())
            }
            Kind::Name(name) => resolve(name, self.index()?, self.metadata).map_err(fault)?,
            _ => return Err(fault("a name or a number is missing".into())),
        }))
    }

    /// The number in square brackets after a name, if there is one.
    fn index(&mut self) -> Parsed<Option<usize>> {
        if !self.take(Kind::Mark('[')) {
            return Ok(None);
        }
        let index = match self.peek().kind {
            Kind::Number(digits) => digits.parse().ok(),
            _ => None,
        };
        let index = index.ok_or_else(|| self.fault("the number of an element is missing"))?;
        self.next += 1;
        self.expect(Kind::Mark(']'), "']'").map(|()| Some(index))
    }
}

impl Term {
    /// Only a flag is true or false by itself, so that `class = 2 or 6` is not taken for everything.
    fn into_test(self, at: usize) -> Parsed<Test> {
        match self {
            Self::Test(test) => Ok(test),
            Self::Value(flag @ Value::Bits { mask, .. }) if mask.is_power_of_two() => Ok(
                Test::compare(flag, Comparison::Unequal, Value::Number(0.0, None)),
            ),
            Self::Value(_) => Err(Fault {
                at,
                cause: "this is a number, and is compared with nothing".into(),
            }),
        }
    }

    fn into_value(self, at: usize) -> Parsed<Value> {
        match self {
            Self::Value(value) => Ok(value),
            Self::Test(_) => Err(Fault {
                at,
                cause: "this is true or false, and not a number".into(),
            }),
        }
    }
}
