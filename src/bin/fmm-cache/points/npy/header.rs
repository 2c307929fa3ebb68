//! The header of an NPY file: a Python dictionary with the type, the order and the shape.
//!
//! It is parsed here because `npyz` brings a parser generator and a C build for this one line, and
//! multiplies out the shape unchecked.

use std::io::Read;

use super::scalar::Scalar;
use crate::points::error::Fault;

/// Room for thousands of named fields.
const MAX_LENGTH: u32 = 1 << 20;

pub(super) struct Header {
    /// The offset of the data in the file.
    pub length: u64,
    pub element: Element,
    pub fortran_order: bool,
    pub shape: Vec<u64>,
}

/// The type of an array's elements.
pub(super) enum Element {
    Plain(Scalar),
    /// Named fields, as `numpy.genfromtxt` and `DataFrame.to_records` give.
    Record(Vec<(String, Scalar)>),
}

impl Header {
    pub fn read(reader: &mut impl Read) -> Result<Self, Fault> {
        let mut fill = |bytes: &mut [u8]| {
            reader.read_exact(bytes).map_err(|_| Fault::new("the file ends inside its NPY header"))
        };
        let (mut magic, mut length) = ([0; 8], [0; 4]);
        fill(&mut magic)?;
        let length_bytes = match magic[6] {
            1 => 2,
            2 | 3 => 4,
            version => return Err(Fault::new(format!("version {version} of NPY is unknown"))),
        };
        fill(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length);
        if length > MAX_LENGTH {
            return Err(Fault::new(format!("the NPY header claims to be {length} bytes long")));
        }
        let mut text = vec![0; length as usize];
        fill(&mut text)?;
        let length = (magic.len() + length_bytes + text.len()) as u64;
        Parser { rest: &String::from_utf8_lossy(&text) }.header(length)
    }
}

/// A cursor over the few Python literals that numpy writes.
struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn header(&mut self, length: u64) -> Result<Header, Fault> {
        let (mut element, mut fortran_order, mut shape) = (None, None, None);
        self.sequence("{", "}", |parser| {
            let key = parser.string()?;
            parser.expect(":")?;
            match key {
                "descr" => element = Some(parser.element()?),
                "fortran_order" => fortran_order = Some(parser.boolean()?),
                "shape" => shape = Some(parser.sequence("(", ")", Self::integer)?),
                _ => return Err(damaged("descr, fortran_order or shape")),
            }
            Ok(())
        })?;
        Ok(Header {
            length,
            element: element.ok_or_else(|| damaged("descr"))?,
            fortran_order: fortran_order.ok_or_else(|| damaged("fortran_order"))?,
            shape: shape.ok_or_else(|| damaged("shape"))?,
        })
    }

    fn element(&mut self) -> Result<Element, Fault> {
        if self.rest.trim_start().starts_with('[') {
            self.sequence("[", "]", Self::field).map(Element::Record)
        } else {
            Scalar::parse(self.string()?).map(Element::Plain)
        }
    }

    fn field(&mut self) -> Result<(String, Scalar), Fault> {
        self.expect("(")?;
        let name = self.string()?;
        self.expect(",")?;
        match self.string() {
            Ok(code) if self.accept(")") => Ok((name.to_owned(), Scalar::parse(code)?)),
            _ => Err(Fault::new("a field of the array is itself an array; save plain columns")),
        }
    }

    /// Items between brackets, with commas between them and perhaps after the last.
    fn sequence<T>(
        &mut self,
        open: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.accept(close) {
            items.push(item(self)?);
            if !self.accept(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(items)
    }

    fn string(&mut self) -> Result<&'a str, Fault> {
        let quote = ["'", "\""].into_iter().find(|quote| self.accept(quote));
        let split = quote.and_then(|quote| self.rest.split_once(quote));
        let (string, rest) = split.ok_or_else(|| damaged("a string"))?;
        self.rest = rest;
        Ok(string)
    }

    fn boolean(&mut self) -> Result<bool, Fault> {
        if self.accept("True") { Ok(true) } else { self.expect("False").map(|()| false) }
    }

    fn integer(&mut self) -> Result<u64, Fault> {
        let text = self.rest.trim_start();
        self.rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &text[..text.len() - self.rest.len()];
        // Python 2 marked long integers.
        self.accept("L");
        digits.parse().map_err(|_| damaged("the length of an axis"))
    }

    fn accept(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), Fault> {
        if self.accept(token) { Ok(()) } else { Err(damaged(&format!("\"{token}\""))) }
    }
}

fn damaged(expected: &str) -> Fault {
    Fault::new(format!("the NPY header is damaged: expected {expected}"))
}
