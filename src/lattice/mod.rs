//! Periodic cells, and the lattice operator: the field of all images but the nearest few.
//!
//! docs/periodic.md has the conventions, and docs/architecture.md the method.

mod background;
mod basis;
mod coincide;
mod convergence;
mod domain;
mod operator;
mod profile;
mod rings;
mod series;
mod shape;

use std::fmt;
use std::str::FromStr;

pub(crate) use self::basis::{Basis, Index, Vector};
pub(crate) use self::convergence::Convergence;
pub(crate) use self::domain::Domain;
pub(crate) use self::operator::{Blueprint, Operator};
pub(crate) use self::profile::{Profile, probing_directions};
pub(crate) use self::shape::Shape;
use crate::error::Error;
use crate::host::in_standard_mode;

/// One, two or three vectors along which all sources repeat without end.
///
/// Any basis of a lattice gives the same sums. As text it is `L` for a cube, `A,B,C` for a box with
/// `inf` along a free axis, or `AX,AY,AZ;BX,BY,BZ` for vectors, of which a single one ends in `;`.
///
/// ```
/// use fmm_cache::{Fmm, Laplace, Lattice};
///
/// let chain: Lattice = "2,inf,inf".parse()?;
/// let plan = Fmm::new(Laplace).periodic(chain).plan(&[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0]])?;
/// let madelung = -4.0 * std::f64::consts::PI * plan.evaluate(&[1.0, -1.0])?[0];
/// assert!((madelung - 2.0 * 2f64.ln()).abs() < 1e-5);
/// # Ok::<(), fmm_cache::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    given: Basis,
    /// The basis that sums work with.
    pub(crate) basis: Basis,
}

impl Lattice {
    /// The cell, and the points along any free direction, may span this many times the lattice's
    /// shortest vector.
    pub const MAX_ASPECT: f64 = 200.0;

    /// The lattice of these vectors.
    ///
    /// # Errors
    ///
    /// Unless there are one to three independent vectors, whose cell is within
    /// [`MAX_ASPECT`](Self::MAX_ASPECT).
    pub fn new(vectors: &[[f64; 3]]) -> Result<Self, Error> {
        let refuse = |accepted: &str| Err(Error::out_of_range("the lattice", vectors, accepted));
        if !(1..=3).contains(&vectors.len()) {
            return refuse("one, two or three vectors");
        }
        in_standard_mode(|| {
            let given = Basis::of(vectors);
            if !given.lengths().all(|length| (1e-50..=1e50).contains(&length)) {
                return refuse("of finite vectors from 1e-50 to 1e50 long, and not degenerate");
            }
            if given.volume() <= 1e-12 * given.lengths().product::<f64>() {
                return refuse("of independent vectors: these are degenerate, and span no cell");
            }
            let lattice = Self { given, basis: given.compact() };
            lattice.check_span("the cell", lattice.basis.lengths().fold(0.0, f64::max))?;
            Ok(lattice)
        })
    }

    /// A cube of this width.
    ///
    /// # Errors
    ///
    /// Unless the width is positive and finite.
    pub fn cube(width: f64) -> Result<Self, Error> {
        Self::orthorhombic([width; 3])
    }

    /// A box with these sides along x, y and z. Nothing repeats along one that is infinite.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), or if a side is not positive, or all are infinite.
    pub fn orthorhombic(sides: [f64; 3]) -> Result<Self, Error> {
        let is_positive = |side: &f64| side.is_sign_positive() && !side.is_nan();
        if !sides.iter().all(is_positive) || sides.iter().all(|side| side.is_infinite()) {
            let accepted = "of positive sides, at least one of them finite";
            return Err(Error::out_of_range("the periodic box", sides, accepted));
        }
        if sides.contains(&0.0) {
            let accepted = "of sides above 0, lest it be degenerate. A side along which nothing repeats is inf";
            return Err(Error::out_of_range("the periodic box", sides, accepted));
        }
        let vector = |axis: usize| [0, 1, 2].map(|a| if a == axis { sides[a] } else { 0.0 });
        Self::new(&(0..3).filter(|&axis| sides[axis].is_finite()).map(vector).collect::<Vec<_>>())
    }

    /// The vectors, as they were given.
    pub fn vectors(&self) -> &[[f64; 3]] {
        self.given.vectors()
    }

    pub(crate) fn check_span(&self, what: &str, span: f64) -> Result<(), Error> {
        let aspect = span / self.basis.shortest();
        if aspect <= Self::MAX_ASPECT * (1.0 + 1e-9) {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "the span of {what} is {aspect:.4e} times the lattice's shortest vector, beyond the \
             limit of {}: check the units, or repeat the cell along that vector",
            Self::MAX_ASPECT
        )))
    }
}

impl FromStr for Lattice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = |row: &str| -> Option<Vec<f64>> {
            row.split(',').map(|number| number.trim().parse().ok()).collect()
        };
        let rows = text.trim().split_terminator(';').map(numbers).collect::<Option<Vec<_>>>();
        let vectors = |rows: &[Vec<f64>]| -> Option<Vec<[f64; 3]>> {
            rows.iter().map(|row| row[..].try_into().ok()).collect()
        };
        let lattice = rows.and_then(|rows| match (text.contains(';'), rows.first()?.as_slice()) {
            (true, _) => Some(Self::new(&vectors(&rows)?)),
            (false, &[width]) => Some(Self::cube(width)),
            (false, &[a, b, c]) => Some(Self::orthorhombic([a, b, c])),
            _ => None,
        });
        lattice.unwrap_or_else(|| {
            let accepted = "a cube's width L, a box A,B,C with inf for a free axis, or vectors as \
                            in AX,AY,AZ;BX,BY,BZ";
            Err(Error::out_of_range("the lattice", text, accepted))
        })
    }
}

/// The vectors, as text that parses back to them.
impl fmt::Display for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.vectors().iter().try_for_each(|[x, y, z]| write!(f, "{x:?},{y:?},{z:?};"))
    }
}
