//! Kernels from text, as in `imq:c=0.1,n=1` and `formula:erf(r)/r`.

use std::str::FromStr;

use num_complex::Complex64;

use super::expression::{self, Expression};
use super::{
    AnyKernel, Cubic, Gauss, Helmholtz, Imq, Kelvin, Laplace, Linear, Log, Matern, Multiquadric,
    Power, Rpy, Stokes, ThinPlate, Yukawa,
};
use crate::error::Error;
use crate::host::in_standard_mode;

/// One example of each kernel, which also gives its keys.
const EXAMPLES: [&str; 16] = [
    "laplace",
    "helmholtz:k=1",
    "yukawa:kappa=2",
    "power:n=4",
    "gauss:sigma=0.5",
    "imq:c=0.1,n=1",
    "multiquadric:c=0.1",
    "linear",
    "cubic",
    "matern:nu=1.5,l=0.3",
    "thin-plate",
    "log",
    "stokes",
    "rpy:a=0.1",
    "kelvin:nu=0.3",
    "formula:erf(r)/r",
];

impl FromStr for AnyKernel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        in_standard_mode(|| Self::parse(text))
    }
}

impl AnyKernel {
    fn parse(text: &str) -> Result<Self, Error> {
        let lowered = text.to_ascii_lowercase();
        let (name, rest) = lowered.split_once(':').unwrap_or((&lowered, ""));
        if name.trim() == expression::NAME {
            return Expression::parse(rest).map(Self::typed);
        }
        let (name, given) = split(&lowered);
        let Some(example) = EXAMPLES.into_iter().find(|example| split(example).0 == name) else {
            return Err(Error::kernel(name, format!("unknown; try {}", EXAMPLES.join(", "))));
        };
        let failure = |what: String| Error::kernel(name, format!("{what}; write it as {example}"));
        let accepted = split(example).1;
        for (i, &(key, _)) in given.iter().enumerate() {
            if accepted.iter().all(|known| known.0 != key) {
                return Err(failure(format!("there is no parameter {key:?}")));
            }
            if given[..i].iter().any(|earlier| earlier.0 == key) {
                return Err(failure(format!("{key} is given twice")));
            }
        }
        let text_of = |key: &str| given.iter().find(|pair| pair.0 == key).map(|pair| pair.1);
        let required = |key: &str| text_of(key).ok_or_else(|| failure(format!("{key} is missing")));
        let not_a_number = |key: &str, text: &str| failure(format!("{key}={text} is not a number"));
        let real = |key: &str| -> Result<f64, Error> {
            let text = required(key)?;
            text.parse().map_err(|_| not_a_number(key, text))
        };
        let kernel: Self = match name {
            "laplace" => Laplace.into(),
            "helmholtz" => {
                let text = required("k")?;
                Helmholtz { k: text.parse().map_err(|_| not_a_number("k", text))? }.into()
            }
            "yukawa" => Yukawa { kappa: real("kappa")? }.into(),
            "power" => Power { n: real("n")? }.into(),
            "gauss" => Gauss { sigma: real("sigma")? }.into(),
            "imq" => Imq { c: real("c")?, n: text_of("n").map_or(Ok(1.0), |_| real("n"))? }.into(),
            "multiquadric" => Multiquadric { c: real("c")? }.into(),
            "linear" => Linear.into(),
            "cubic" => Cubic.into(),
            "matern" => Matern { nu: real("nu")?, l: real("l")? }.into(),
            "thin-plate" => ThinPlate.into(),
            "log" => Log.into(),
            "rpy" => Rpy { a: real("a")? }.into(),
            "kelvin" => Kelvin { nu: real("nu")? }.into(),
            _ => Stokes.into(),
        };
        kernel.validate()?;
        Ok(kernel)
    }
}

/// The name, and the keys with their values.
fn split(text: &str) -> (&str, Vec<(&str, &str)>) {
    let (name, rest) = text.split_once(':').unwrap_or((text, ""));
    let pairs = rest.split(',').filter(|pair| !pair.trim().is_empty()).map(|pair| {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        (key.trim(), value.trim())
    });
    (name.trim(), pairs.collect())
}

/// A number as text that reads back exactly.
pub(super) fn number_text(value: Complex64) -> String {
    let real = |x: f64| format!("{x:?}").trim_end_matches(".0").to_owned();
    match value.im {
        0.0 => real(value.re),
        im => format!("{}{}{}i", real(value.re), if im < 0.0 { "-" } else { "+" }, real(im.abs())),
    }
}
