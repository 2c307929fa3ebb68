//! A formula as it is written: its grammar, its limits, and the one spelling that the cache knows.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom    = number ["i"] | name | function "(" sum {"," sum} ")" | "(" sum ")"
//! ```

use std::fmt;

use crate::kernel::parse::number_text;

/// The most bytes, the most numbers, names and signs, and the deepest nesting. A formula within
/// them stays so when it is spelled out again.
const BYTES: usize = 8192;
const TOKENS: usize = 500;
const DEPTH: usize = 32;

const AXES: [&str; 3] = ["x", "y", "z"];
const FUNCTIONS: [&str; 11] =
    ["sqrt", "exp", "log", "sin", "cos", "tanh", "erf", "erfc", "abs", "min", "max"];

#[derive(Clone, Debug)]
pub(super) enum Term {
    Number(f64),
    Imaginary(f64),
    Pi,
    Distance,
    Axis(usize),
    Negated(Box<Term>),
    Binary(char, Box<[Term; 2]>),
    Call { name: &'static str, arguments: Vec<Term>, at: usize },
}

/// What is wrong, and the byte at which it starts.
pub(super) struct Mistake {
    pub at: usize,
    pub what: String,
}

impl Mistake {
    /// The message, over the text around its place and a mark. All text before that is ASCII.
    pub fn explained(&self, text: &str) -> String {
        let (Self { at, what }, first) = (self, self.at.saturating_sub(50));
        let plain = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String = text.chars().skip(first).take(76).map(plain).collect();
        format!(
            "{what} at column {}\n  {shown}\n  {}^\nA formula has numbers, r, x, y, z, pi, i, \
             + - * / ^ **, and {}",
            at + 1,
            " ".repeat(at - first),
            FUNCTIONS.join(", ")
        )
    }
}

/// Reads text in lower case.
pub(super) fn parse(text: &str) -> Result<Term, Mistake> {
    if text.len() > BYTES {
        let what = format!("it has {} bytes, but may have {BYTES}; it starts", text.len());
        return Err(Mistake { at: 0, what });
    }
    let mut parser = Parser { tokens: tokens(text)?, next: 0, depth: 0 };
    let term = parser.sum()?;
    match parser.peek() {
        "" => Ok(term),
        _ => Err(parser.expected("an operator")),
    }
}

/// Each token with its place, and then an empty one.
fn tokens(text: &str) -> Result<Vec<(usize, &str)>, Mistake> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_ascii_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let is_number = first.is_ascii_digit() || first == '.';
        let continues = |&(i, c): &(usize, char)| {
            let is_exponent = is_number && matches!(c, '+' | '-') && rest[..i].ends_with('e');
            c.is_ascii_alphanumeric() || matches!(c, '_' | '.') || is_exponent
        };
        let len = match first {
            '*' if rest.starts_with("**") => 2,
            '+' | '-' | '*' | '/' | '^' | '(' | ')' | ',' => 1,
            _ => rest.char_indices().take_while(continues).count(),
        };
        if len == 0 {
            return Err(Mistake { at, what: format!("unknown character {first:?}") });
        }
        if tokens.len() == TOKENS {
            let what = format!("it passes the limit of {TOKENS} numbers, names and signs");
            return Err(Mistake { at, what });
        }
        tokens.push((at, &rest[..len]));
        rest = rest[len..].trim_ascii_start();
    }
    tokens.push((text.trim_ascii_end().len(), ""));
    Ok(tokens)
}

struct Parser<'a> {
    tokens: Vec<(usize, &'a str)>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens[self.next].1
    }

    fn takes(&mut self, token: &str) -> bool {
        let is_next = self.peek() == token;
        self.next += usize::from(is_next);
        is_next
    }

    fn mistake(&self, what: String) -> Mistake {
        Mistake { at: self.tokens[self.next].0, what }
    }

    fn expected(&self, what: &str) -> Mistake {
        self.mistake(match self.peek() {
            "" => format!("expected {what}, but the formula ends"),
            found => format!("expected {what}, but found \"{found:.40}\""),
        })
    }

    fn sum(&mut self) -> Result<Term, Mistake> {
        self.chain(['+', '-'], |parser| parser.chain(['*', '/'], Self::signed))
    }

    fn chain(
        &mut self,
        signs: [char; 2],
        operand: fn(&mut Self) -> Result<Term, Mistake>,
    ) -> Result<Term, Mistake> {
        let mut left = operand(self)?;
        while let Some(sign) = signs.into_iter().find(|sign| self.takes(&sign.to_string())) {
            left = Term::Binary(sign, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Term, Mistake> {
        if self.depth > DEPTH {
            return Err(self.mistake(format!("it passes the limit of {DEPTH} levels of nesting")));
        }
        self.depth += 1;
        let term = if self.takes("+") {
            self.signed()?
        } else if self.takes("-") {
            Term::Negated(Box::new(self.signed()?))
        } else {
            let base = self.atom()?;
            match self.takes("^") || self.takes("**") {
                true => Term::Binary('^', Box::new([base, self.signed()?])),
                false => base,
            }
        };
        self.depth -= 1;
        Ok(term)
    }

    fn atom(&mut self) -> Result<Term, Mistake> {
        let token = self.peek();
        if let Some(name) = FUNCTIONS.into_iter().find(|&name| name == token) {
            return self.call(name);
        }
        if self.takes("(") {
            let term = self.sum()?;
            return self.close().map(|()| term);
        }
        let term = match (token, AXES.iter().position(|&axis| axis == token), token.chars().next())
        {
            ("r", ..) => Term::Distance,
            ("pi", ..) => Term::Pi,
            ("i", ..) => Term::Imaginary(1.0),
            (_, Some(axis), _) => Term::Axis(axis),
            (.., Some('0'..='9' | '.')) => self.number(token)?,
            (.., Some('a'..='z' | '_')) => {
                return Err(self.mistake(format!("unknown name \"{token:.40}\"")));
            }
            _ => return Err(self.expected("a number, a name or \"(\"")),
        };
        self.next += 1;
        Ok(term)
    }

    fn number(&self, token: &str) -> Result<Term, Mistake> {
        let digits = token.strip_suffix('i').unwrap_or(token);
        let is_zero = !digits.chars().take_while(|&c| c != 'e').any(|c| matches!(c, '1'..='9'));
        match digits.parse::<f64>() {
            Ok(x) if !x.is_normal() && !is_zero => {
                Err(self.mistake(format!("{token:.40} is beyond the range of f64")))
            }
            Ok(x) => Ok(if digits == token { Term::Number(x) } else { Term::Imaginary(x) }),
            Err(_) => {
                Err(self.mistake(format!("{token:.40} is no number (a product needs \"*\")")))
            }
        }
    }

    fn call(&mut self, name: &'static str) -> Result<Term, Mistake> {
        let at = self.tokens[self.next].0;
        self.next += 1;
        if !self.takes("(") {
            return Err(self.expected(&format!("\"(\" after {name}")));
        }
        let mut arguments = vec![self.sum()?];
        while self.takes(",") {
            arguments.push(self.sum()?);
        }
        self.close()?;
        let wanted = match (matches!(name, "min" | "max"), arguments.len()) {
            (true, 1) => "two or more arguments",
            (false, 2..) => "one argument",
            _ => return Ok(Term::Call { name, arguments, at }),
        };
        Err(Mistake { at, what: format!("{name} takes {wanted}") })
    }

    fn close(&mut self) -> Result<(), Mistake> {
        if self.takes(")") { Ok(()) } else { Err(self.expected("an operator or \")\"")) }
    }
}

impl Term {
    /// The same with −d in place of d.
    pub fn reflected(&self) -> Self {
        match self {
            Self::Axis(_) => Self::Negated(Box::new(self.clone())),
            Self::Negated(term) => Self::Negated(Box::new(term.reflected())),
            Self::Binary(sign, both) => {
                Self::Binary(*sign, Box::new(both.each_ref().map(Self::reflected)))
            }
            &Self::Call { name, ref arguments, at } => {
                Self::Call { name, arguments: arguments.iter().map(Self::reflected).collect(), at }
            }
            _ => self.clone(),
        }
    }

    pub fn is_complex(&self) -> bool {
        match self {
            Self::Imaginary(_) => true,
            Self::Negated(term) => term.is_complex(),
            Self::Binary(_, both) => both.iter().any(Self::is_complex),
            Self::Call { arguments, .. } => arguments.iter().any(Self::is_complex),
            _ => false,
        }
    }

    /// The rule of the grammar that reads it, counted from `sum` to `atom`.
    fn rank(&self) -> u8 {
        match self {
            Self::Binary('+' | '-', _) => 0,
            Self::Binary('*' | '/', _) => 1,
            Self::Negated(_) | Self::Binary(..) => 2,
            _ => 3,
        }
    }

    fn at_rank(&self, least: u8) -> String {
        if self.rank() < least { format!("({self})") } else { self.to_string() }
    }
}

/// Without spaces, and with only the parentheses that it needs.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::Number(x) => number_text(x.into()),
            Self::Imaginary(1.0) => "i".into(),
            Self::Imaginary(x) => number_text(x.into()) + "i",
            Self::Pi => "pi".into(),
            Self::Distance => "r".into(),
            Self::Axis(axis) => AXES[*axis].into(),
            Self::Negated(term) => format!("-{}", term.at_rank(2)),
            Self::Binary(sign, both) => {
                let [left, right] =
                    if *sign == '^' { [3, 2] } else { [self.rank(), self.rank() + 1] };
                format!("{}{sign}{}", both[0].at_rank(left), both[1].at_rank(right))
            }
            Self::Call { name, arguments, .. } => {
                let arguments: Vec<String> = arguments.iter().map(Self::to_string).collect();
                format!("{name}({})", arguments.join(","))
            }
        })
    }
}
