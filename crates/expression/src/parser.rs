//! Recursive descent. From loosest to tightest: `or`, `and`, comparisons, `+ -`, `* /`, signs, `^`.

use std::f64::consts::{E, PI};

use crate::MAX_DEPTH;
use crate::error::{ParseError, ParseErrorKind as Fault};
use crate::graph::{Graph, Id, Node};
use crate::lexer::{self, Token};
use crate::operation::{Binary, Unary};

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    /// An associative operation on two or more arguments.
    Many(Binary),
    If,
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("sin", Function::One(Unary::Sin)),
    ("cos", Function::One(Unary::Cos)),
    ("tan", Function::One(Unary::Tan)),
    ("asin", Function::One(Unary::Asin)),
    ("acos", Function::One(Unary::Acos)),
    ("atan", Function::One(Unary::Atan)),
    ("atan2", Function::Two(Binary::Atan2)),
    ("sinh", Function::One(Unary::Sinh)),
    ("cosh", Function::One(Unary::Cosh)),
    ("tanh", Function::One(Unary::Tanh)),
    ("asinh", Function::One(Unary::Asinh)),
    ("acosh", Function::One(Unary::Acosh)),
    ("atanh", Function::One(Unary::Atanh)),
    ("exp", Function::One(Unary::Exp)),
    ("ln", Function::One(Unary::Ln)),
    ("log", Function::One(Unary::Ln)),
    ("log2", Function::One(Unary::Log2)),
    ("log10", Function::One(Unary::Log10)),
    ("sqrt", Function::One(Unary::Sqrt)),
    ("cbrt", Function::One(Unary::Cbrt)),
    ("pow", Function::Two(Binary::Pow)),
    ("hypot", Function::Many(Binary::Hypot)),
    ("abs", Function::One(Unary::Abs)),
    ("sign", Function::One(Unary::Sign)),
    ("floor", Function::One(Unary::Floor)),
    ("ceil", Function::One(Unary::Ceil)),
    ("round", Function::One(Unary::Round)),
    ("mod", Function::Two(Binary::Mod)),
    ("min", Function::Many(Binary::Min)),
    ("max", Function::Many(Binary::Max)),
    ("if", Function::If),
];

type Parsed = Result<Id, ParseError>;

struct Parser<'a> {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    names: Vec<(&'a str, Node)>,
    graph: Graph,
}

pub(crate) fn parse(
    text: &str,
    variables: &[&str],
    constants: &[(String, f64)],
) -> Result<(Graph, Id), ParseError> {
    let variables = variables.iter().enumerate().map(|(index, &name)| (name, Node::Variable(index)));
    let constants =
        constants.iter().map(|(name, value)| (name.as_str(), *value)).chain([("pi", PI), ("e", E)]);
    let names =
        variables.chain(constants.map(|(name, value)| (name, Node::Number(value.to_bits())))).collect();
    let mut parser =
        Parser { tokens: lexer::tokens(text)?, next: 0, depth: 0, names, graph: Graph::default() };
    let root = parser.disjunction()?;
    let fault = match parser.tokens[parser.next].0 {
        Token::End => return Ok((parser.graph, root)),
        Token::Symbol(")") => Fault::Unopened,
        _ => parser.leftover(),
    };
    Err(fault.at(parser.position()))
}

impl Parser<'_> {
    fn position(&self) -> usize {
        self.tokens[self.next].1
    }

    /// Consumes the next token if it is one of `symbols`.
    fn take(&mut self, symbols: &[&str]) -> Option<&'static str> {
        let Token::Symbol(symbol) = self.tokens[self.next].0 else { return None };
        symbols.contains(&symbol).then(|| {
            self.next += 1;
            symbol
        })
    }

    /// Why the next token cannot follow a complete expression.
    fn leftover(&self) -> Fault {
        match self.tokens[self.next].0 {
            Token::Symbol(",") => Fault::Character(','),
            _ => Fault::MissingOperator,
        }
    }

    /// One where `a` is not zero, else zero.
    fn truth(&mut self, a: Id) -> Id {
        let zero = self.graph.number(0.0);
        self.graph.binary(Binary::NotEqual, a, zero)
    }

    fn disjunction(&mut self) -> Parsed {
        let mut left = self.conjunction()?;
        while self.take(&["or"]).is_some() {
            let right = self.conjunction()?;
            let (one, right) = (self.graph.number(1.0), self.truth(right));
            left = self.graph.choose(left, one, right);
        }
        Ok(left)
    }

    fn conjunction(&mut self) -> Parsed {
        let mut left = self.comparison()?;
        while self.take(&["and"]).is_some() {
            let right = self.comparison()?;
            let right = self.truth(right);
            left = self.graph.binary(Binary::When, left, right);
        }
        Ok(left)
    }

    /// A chain reads as on paper: `a < b < c` is `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut chain = None;
        while let Some(symbol) = self.take(&["<", "<=", ">", ">=", "==", "!="]) {
            let right = self.sum()?;
            let link = match symbol {
                "<" => self.graph.binary(Binary::Less, left, right),
                "<=" => self.graph.binary(Binary::LessEqual, left, right),
                ">" => self.graph.binary(Binary::Less, right, left),
                ">=" => self.graph.binary(Binary::LessEqual, right, left),
                "==" => self.graph.binary(Binary::Equal, left, right),
                _ => self.graph.binary(Binary::NotEqual, left, right),
            };
            chain = Some(chain.map_or(link, |earlier| self.graph.binary(Binary::When, earlier, link)));
            left = right;
        }
        Ok(chain.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        let mut left = self.product()?;
        while let Some(symbol) = self.take(&["+", "-"]) {
            let right = self.product()?;
            left = match symbol {
                "+" => self.graph.binary(Binary::Add, left, right),
                _ => self.graph.subtract(left, right),
            };
        }
        Ok(left)
    }

    fn product(&mut self) -> Parsed {
        let mut left = self.signed()?;
        while let Some(symbol) = self.take(&["*", "/"]) {
            let right = self.signed()?;
            left = self.graph.binary(if symbol == "*" { Binary::Mul } else { Binary::Div }, left, right);
        }
        Ok(left)
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Parsed {
        if self.depth > MAX_DEPTH {
            return Err(Fault::TooDeep.at(self.position()));
        }
        self.depth += 1;
        let value = match self.take(&["+", "-"]) {
            Some(sign) => {
                let magnitude = self.signed()?;
                self.graph.scale(if sign == "-" { -1.0 } else { 1.0 }, magnitude)
            }
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if self.take(&["^"]).is_none() {
            return Ok(base);
        }
        let exponent = self.signed()?;
        Ok(self.graph.binary(Binary::Pow, base, exponent))
    }

    fn atom(&mut self) -> Parsed {
        let (token, position) = self.tokens[self.next].clone();
        self.next += 1;
        match token {
            Token::Number(value) => Ok(self.graph.number(value)),
            Token::Name(name) => self.named(name, position),
            Token::Symbol("(") => {
                let inner = self.disjunction()?;
                self.close(position)?;
                Ok(inner)
            }
            _ => Err(Fault::MissingValue.at(position)),
        }
    }

    fn close(&mut self, opened_at: usize) -> Result<(), ParseError> {
        match self.take(&[")"]) {
            Some(_) => Ok(()),
            None if self.tokens[self.next].0 == Token::End => Err(Fault::Unclosed.at(opened_at)),
            None => Err(self.leftover().at(self.position())),
        }
    }

    fn named(&mut self, name: String, position: usize) -> Parsed {
        let function = FUNCTIONS.iter().find(|(known, _)| *known == name).map(|entry| entry.1);
        let value = self.names.iter().find(|(known, _)| *known == name).map(|entry| entry.1);
        let is_call = self.tokens[self.next].0 == Token::Symbol("(");
        let fault = match (function, value) {
            (Some(function), _) if is_call => return self.call(name, function, position),
            (_, Some(node)) => return Ok(self.graph.insert(node)),
            (Some(_), None) => Fault::MissingArguments(name),
            (None, None) if is_call => {
                Fault::UnknownFunction { name, known: FUNCTIONS.iter().map(|entry| entry.0.into()).collect() }
            }
            (None, None) => {
                Fault::UnknownName { name, known: self.names.iter().map(|entry| entry.0.into()).collect() }
            }
        };
        Err(fault.at(position))
    }

    fn call(&mut self, name: String, function: Function, position: usize) -> Parsed {
        let opened_at = self.position();
        self.next += 1;
        let mut arguments = vec![self.disjunction()?];
        while self.take(&[","]).is_some() {
            arguments.push(self.disjunction()?);
        }
        self.close(opened_at)?;
        let expected = match (function, &arguments[..]) {
            (Function::One(operation), &[a]) => return Ok(self.graph.unary(operation, a)),
            (Function::Two(operation), &[a, b]) => return Ok(self.graph.binary(operation, a, b)),
            (Function::Many(operation), [first, rest @ ..]) if !rest.is_empty() => {
                return Ok(rest.iter().fold(*first, |a, &b| self.graph.binary(operation, a, b)));
            }
            (Function::If, &[test, a, b]) => return Ok(self.graph.choose(test, a, b)),
            (Function::One(_), _) => "1 argument",
            (Function::Two(_), _) => "2 arguments",
            (Function::Many(_), _) => "2 or more arguments",
            (Function::If, _) => "3 arguments",
        };
        Err(Fault::Arguments { name, expected, found: arguments.len() }.at(position))
    }
}
