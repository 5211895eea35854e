//! Recursive descent. From loosest to tightest: `or`, `and`, comparisons, `+ -`, `* /`, signs, `^`.

use std::collections::BTreeMap;
use std::f64::consts::{E, PI};

use crate::error::{ParseError, ParseErrorKind as Fault};
use crate::graph::{Graph, Id, Node};
use crate::lexer::{self, Token};
use crate::operation::{Binary, Unary};
use crate::{MAX_DEPTH, Scope};

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    /// An associative operation on two or more arguments.
    Many(Binary),
    If,
    /// Over the members of a family.
    Sum,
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
    ("sum", Function::Sum),
];

type Parsed = Result<Id, ParseError>;

/// A node, and the count of the family that it names outside any sum.
type Known = (Id, Option<usize>);

struct Parser<'a> {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    scope: &'a Scope,
    graph: Graph,
    member: Option<usize>,
    /// The count of the family that has been named since the innermost sum began.
    count: Option<usize>,
    /// The numbers of the named formulas that are being read, the innermost last.
    open: Vec<usize>,
    /// Each named formula is read once for each member, and each sum once. A sum goes by where it starts, and has an end.
    formulas: BTreeMap<(usize, Option<usize>), Known>,
    sums: BTreeMap<(Option<usize>, usize), (Id, usize)>,
}

pub(crate) fn parse(text: &str, scope: &Scope) -> Result<(Graph, Id), ParseError> {
    let (graph, formulas, sums) = Default::default();
    let (tokens, open, member) = (Vec::new(), Vec::new(), scope.member);
    let mut parser =
        Parser { tokens, next: 0, depth: 0, scope, graph, member, count: None, open, formulas, sums };
    let root = parser.whole(text)?;
    Ok((parser.graph, root))
}

impl Parser<'_> {
    /// Reads a text to its end, and then goes on where it was.
    fn whole(&mut self, text: &str) -> Parsed {
        let outer =
            (std::mem::replace(&mut self.tokens, lexer::tokens(text)?), std::mem::take(&mut self.next));
        let root = self.disjunction().and_then(|root| match self.tokens[self.next].0 {
            Token::End => Ok(root),
            Token::Symbol(")") => Err(Fault::Unopened.at(self.position())),
            _ => Err(self.leftover().at(self.position())),
        });
        (self.tokens, self.next) = outer;
        root
    }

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
        let is_call = self.tokens[self.next].0 == Token::Symbol("(");
        match function {
            Some(Function::Sum) if is_call => return self.sum_over_members(position),
            Some(function) if is_call => return self.call(name, function, position),
            _ => {}
        }
        let variables = || self.scope.variables.iter().map(|(known, _)| known);
        if is_call && variables().any(|known| known.split_once('(').is_some_and(|(own, _)| own == name)) {
            return self.of_a_variable(&name, position);
        } else if let Some(value) = self.value_of(&name, position)? {
            return Ok(value);
        }
        let fault = match function {
            Some(_) => Fault::MissingArguments(name),
            None if is_call => {
                Fault::UnknownFunction { name, known: FUNCTIONS.iter().map(|entry| entry.0.into()).collect() }
            }
            None => {
                let Scope { constants, formulas, families, .. } = self.scope;
                let known = (variables().filter(|known| !known.contains('(')))
                    .chain(families.iter().map(|own| &own.0))
                    .chain(constants.iter().map(|own| &own.0))
                    .chain(formulas.iter().map(|own| &own.0));
                Fault::UnknownName {
                    name,
                    known: known.cloned().chain(["pi", "e"].map(String::from)).collect(),
                }
            }
        };
        Err(fault.at(position))
    }

    fn value_of(&mut self, name: &str, position: usize) -> Result<Option<Id>, ParseError> {
        let (numbered, scope) = (self.numbered(name, position)?, self.scope);
        let constant = scope.constants.iter().find(|(known, _)| known == name).map(|own| own.1);
        let built_in = [("pi", Some(PI)), ("e", Some(E)), ("i", self.member.map(|member| member as f64))];
        Ok(if let Some(variable) = self.variable(&numbered) {
            Some(variable)
        } else if let Some(formula) =
            scope.formulas.iter().position(|(known, _)| known == name).filter(|_| constant.is_none())
        {
            Some(self.formula(formula, position)?)
        } else {
            let value = constant.or_else(|| built_in.into_iter().find(|(known, _)| *known == name)?.1);
            value.map(|value| self.graph.number(value))
        })
    }

    fn variable(&mut self, name: &str) -> Option<Id> {
        let &(_, index) = self.scope.variables.iter().find(|(known, _)| known == name)?;
        Some(self.graph.insert(Node::Variable(index)))
    }

    /// The name of the member that is meant, if this is the name of a family.
    fn numbered(&mut self, name: &str, position: usize) -> Result<String, ParseError> {
        let Some(&(_, count)) = self.scope.families.iter().find(|(known, _)| known == name) else {
            return Ok(name.into());
        };
        self.include(Some(count), position)?;
        let member = self.member.filter(|&member| member <= count);
        Ok(format!(
            "{name}{}",
            member.ok_or_else(|| Fault::Family { name: name.into(), count }.at(position))?
        ))
    }

    fn include(&mut self, count: Option<usize>, position: usize) -> Result<(), ParseError> {
        if self.count.zip(count).is_some_and(|(known, count)| known != count) {
            return Err(Fault::UnevenSum.at(position));
        }
        self.count = self.count.or(count);
        Ok(())
    }

    /// A variable such as `mu(c)`, after its first name.
    fn of_a_variable(&mut self, name: &str, position: usize) -> Parsed {
        let variable = match &self.tokens[self.next + 1..] {
            [(Token::Name(argument), _), (Token::Symbol(")"), _), ..] => {
                let argument = self.numbered(&argument.clone(), position)?;
                self.variable(&format!("{name}({argument})"))
            }
            _ => None,
        };
        self.next += 3;
        variable.ok_or_else(|| {
            let known =
                self.scope.variables.iter().filter_map(|own| own.0.strip_prefix(name)?.strip_prefix('('));
            let known = known.map(|rest| rest.trim_end_matches(')').into()).collect();
            Fault::NotAField { name: name.into(), known }.at(position)
        })
    }

    fn formula(&mut self, number: usize, position: usize) -> Parsed {
        let (formulas, key) = (&self.scope.formulas, (number, self.member));
        if let Some(first) = self.open.iter().position(|&open| open == number) {
            let circle = self.open[first..].iter().chain([&number]).map(|&own| formulas[own].0.clone());
            return Err(Fault::Circle(circle.collect()).at(position));
        }
        if !self.formulas.contains_key(&key) {
            let (outer, (name, text)) = (self.count.take(), &formulas[number]);
            self.open.push(number);
            let root = self.whole(text).map_err(|error| match error.kind {
                kind @ (Fault::Circle(_) | Fault::InFormula { .. }) => kind.at(position),
                kind => Fault::InFormula { name: name.clone(), fault: kind.into() }.at(position),
            })?;
            self.open.pop();
            self.formulas.insert(key, (root, std::mem::replace(&mut self.count, outer)));
        }
        let (root, count) = self.formulas[&key];
        self.include(count, position)?;
        Ok(root)
    }

    /// Reads the argument once for each member of the family that it names, or of the only one.
    fn sum_over_members(&mut self, position: usize) -> Parsed {
        let (start, opened_at) = (self.next, self.position());
        let key = (self.open.last().copied(), start);
        if !self.sums.contains_key(&key) {
            let (outer, mut sum) = ((self.member, self.count.take()), self.graph.number(0.0));
            for member in 1.. {
                (self.member, self.next) = (Some(member), start + 1);
                let term = self.disjunction()?;
                self.close(opened_at)?;
                sum = self.graph.binary(Binary::Add, sum, term);
                let only = if let [(_, count)] = self.scope.families[..] { Some(count) } else { None };
                if member >= self.count.or(only).ok_or(Fault::NothingToSum.at(position))? {
                    break;
                }
            }
            (self.member, self.count) = outer;
            self.sums.insert(key, (sum, self.next));
        }
        let sum;
        (sum, self.next) = self.sums[&key];
        Ok(sum)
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
            (Function::One(_) | Function::Sum, _) => "1 argument",
            (Function::Two(_), _) => "2 arguments",
            (Function::Many(_), _) => "2 or more arguments",
            (Function::If, _) => "3 arguments",
        };
        Err(Fault::Arguments { name, expected, found: arguments.len() }.at(position))
    }
}
