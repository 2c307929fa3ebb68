//! The axes, grid and title of one panel of a plot.

use std::io::{self, Write};

const TOP: f64 = 40.0;
const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 330.0;

/// An axis, which runs from its first tick to its last.
pub struct Axis {
    name: &'static str,
    /// At least two, evenly spaced and ascending.
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From 0 to at least `most`, in whole steps.
    pub fn linear(name: &'static str, most: f64) -> Self {
        let steps = (0..).flat_map(|power| [1.0, 2.0, 5.0].map(|step| step * 10f64.powi(power)));
        let step = steps.into_iter().find(|step| most / step < 8.0).unwrap_or(1.0);
        let ticks = (0..=(most / step) as u32 + 1).map(|i| f64::from(i) * step);
        Self { name, ticks: ticks.map(|tick| (tick, tick.to_string())).collect() }
    }

    /// For logarithms to base 10, from at most `least`, which is negative, to 0.
    pub fn decades(name: &'static str, least: f64) -> Self {
        let decades = (-least).ceil() as u32;
        let step = decades.div_ceil(8);
        let tick = |i: u32| match i * step {
            0 => (0.0, "1".to_owned()),
            power => (-f64::from(power), format!("1e−{power}")),
        };
        Self { name, ticks: (0..=decades.div_ceil(step)).rev().map(tick).collect() }
    }

    fn fraction(&self, value: f64) -> f64 {
        let (first, last) = (self.ticks[0].0, self.ticks[self.ticks.len() - 1].0);
        (value - first) / (last - first)
    }
}

/// A panel whose plotting area starts at `left`.
pub struct Frame {
    pub left: f64,
    pub x: Axis,
    pub y: Axis,
}

impl Frame {
    /// Where a pair of values lies in the picture.
    pub fn place(&self, x: f64, y: f64) -> (f64, f64) {
        (self.left + WIDTH * self.x.fraction(x), TOP + HEIGHT * (1.0 - self.y.fraction(y)))
    }

    pub fn draw(&self, out: &mut dyn Write, title: &str) -> io::Result<()> {
        let (left, centre, bottom) = (self.left, self.left + WIDTH / 2.0, TOP + HEIGHT);
        writeln!(out, r#"<g text-anchor="middle">"#)?;
        for (tick, label) in &self.x.ticks {
            let x = self.place(*tick, 0.0).0;
            writeln!(out, r##"<path d="M{x:.1} {TOP}v{HEIGHT}" stroke="#e4e4e4"/>"##)?;
            writeln!(out, r#"<text x="{x:.1}" y="{bottom}" dy="18">{label}</text>"#)?;
        }
        for (tick, label) in &self.y.ticks {
            let y = self.place(0.0, *tick).1;
            writeln!(out, r##"<path d="M{left} {y:.1}h{WIDTH}" stroke="#e4e4e4"/>"##)?;
            let place = format!(r#"x="{}" y="{:.1}""#, left - 6.0, y + 4.0);
            writeln!(out, r#"<text {place} text-anchor="end">{label}</text>"#)?;
        }
        writeln!(out, r##"<path d="M{left} {TOP}v{HEIGHT}h{WIDTH}" fill="none" stroke="#555"/>"##)?;
        writeln!(out, r#"<text x="{centre}" y="26" font-weight="bold">{title}</text>"#)?;
        writeln!(out, r#"<text x="{centre}" y="{bottom}" dy="38">{}</text>"#, self.x.name)?;
        let turn = format!("translate({} {}) rotate(-90)", left - 52.0, TOP + HEIGHT / 2.0);
        writeln!(out, r#"<text transform="{turn}">{}</text></g>"#, self.y.name)
    }
}
