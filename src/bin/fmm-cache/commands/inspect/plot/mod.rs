//! Draws ranks against distance, and the decay of singular values, as SVG with a colour a level.

mod frame;

use std::collections::BTreeSet;
use std::io::{self, Write};

use fmm_cache::OperatorInfo;
use unicode_width::UnicodeWidthStr;

use super::level::{Level, width_legend};
use crate::text::{counted, printable};
use frame::{Axis, Frame};

const WIDTH: usize = 960;
const LEGEND_TOP: usize = 440;
const LEGEND_STEP: usize = 20;
/// A generous width for a character of the legend, whose font is the viewer's choice.
const CHARACTER_WIDTH: usize = 8;

/// More curves than this for one level would only be a blot.
const MAX_CURVES: usize = 32;

/// Colours that stay apart for readers who are colour-blind.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];

pub fn write(out: &mut dyn Write, levels: &[Level<'_>]) -> io::Result<()> {
    let labels: Vec<String> = levels.iter().map(label).collect();
    let needed = labels.iter().map(|label| 100 + CHARACTER_WIDTH * label.width());
    let caption = width_legend(levels);
    let lines = levels.len() + usize::from(caption.is_some());
    let (width, height) = (needed.fold(WIDTH, Ord::max), LEGEND_TOP + LEGEND_STEP * lines);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">"#
    )?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    let colours = colours(levels);
    ranks(out, levels, &colours)?;
    singular_values(out, levels, &colours)?;
    for (index, (label, colour)) in labels.iter().zip(&colours).enumerate() {
        let y = LEGEND_TOP + LEGEND_STEP * index;
        writeln!(out, r#"<circle cx="75" cy="{}" r="5" fill="{colour}"/>"#, y - 4)?;
        writeln!(out, r#"<text x="88" y="{y}">{}</text>"#, escaped(label))?;
    }
    if let Some(caption) = caption {
        writeln!(out, r#"<text x="70" y="{}">{caption}</text>"#, height - LEGEND_STEP)?;
    }
    writeln!(out, "</svg>")
}

fn ranks(out: &mut dyn Write, levels: &[Level<'_>], colours: &[String]) -> io::Result<()> {
    let all = || levels.iter().flat_map(Level::operators);
    let distance = |squared: i32| f64::from(squared).sqrt();
    let farthest = distance(all().map(squared_distance).fold(1, Ord::max));
    let highest = all().map(|operator| operator.rank).fold(1, Ord::max);
    let frame = Frame {
        left: 70.0,
        x: Axis::linear("distance ‖t‖ in cell widths", farthest),
        y: Axis::linear("rank", highest as f64),
    };
    frame.draw(out, "Rank of each operator")?;
    for (level, colour) in levels.iter().zip(colours) {
        let marks: BTreeSet<(i32, usize)> =
            level.operators().map(|operator| (squared_distance(operator), operator.rank)).collect();
        writeln!(out, r#"<g fill="{colour}" fill-opacity="0.75">"#)?;
        for (squared, rank) in marks {
            let (x, y) = frame.place(distance(squared), rank as f64);
            writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3"/>"#)?;
        }
        writeln!(out, "</g>")?;
    }
    Ok(())
}

fn singular_values(
    out: &mut dyn Write,
    levels: &[Level<'_>],
    colours: &[String],
) -> io::Result<()> {
    let curves: Vec<Vec<Vec<f64>>> = levels.iter().map(curves).collect();
    let all = || curves.iter().flatten();
    let frame = Frame {
        left: 550.0,
        x: Axis::linear("index i", all().map(Vec::len).fold(1, Ord::max) as f64),
        y: Axis::decades("σᵢ / σ₁", all().flatten().copied().fold(-1.0, f64::min)),
    };
    let any = all().next().is_some();
    frame.draw(
        out,
        if any { "Singular values that were kept" } else { "No singular values stored" },
    )?;
    for (curves, colour) in curves.iter().zip(colours) {
        writeln!(out, r#"<g fill="none" stroke="{colour}" stroke-opacity="0.6">"#)?;
        for curve in curves {
            let places = curve.iter().zip(1..).map(|(&y, i)| frame.place(f64::from(i), y));
            let points: Vec<String> = places.map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
            writeln!(out, r#"<polyline points="{}"/>"#, points.join(" "))?;
        }
        writeln!(out, "</g>")?;
    }
    Ok(())
}

/// log₁₀(σᵢ/σ₁) for operators that are spread evenly from the nearest to the farthest.
fn curves(level: &Level<'_>) -> Vec<Vec<f64>> {
    let mut operators: Vec<&OperatorInfo> =
        level.operators().filter(|operator| !operator.singular_values.is_empty()).collect();
    operators.sort_by_key(|operator| squared_distance(operator));
    let curve = |operator: &&OperatorInfo| -> Vec<f64> {
        let values = &operator.singular_values;
        values.iter().map(|value| (value / values[0]).log10()).filter(|y| y.is_finite()).collect()
    };
    operators.iter().step_by(operators.len().div_ceil(MAX_CURVES).max(1)).map(curve).collect()
}

fn squared_distance(operator: &OperatorInfo) -> i32 {
    operator.t.iter().map(|entry| entry * entry).sum()
}

fn label(level: &Level<'_>) -> String {
    let (title, operators) = (level.title(), counted(level.operators().count(), "operator"));
    printable(&match (level.archives.len(), level.first().reached) {
        (1, false) => format!("{title}: goal not reached"),
        (1, true) => format!("{title}: {operators}"),
        _ => format!("{title}: {operators} in {}", level.cones()),
    })
}

/// Several kernels get a hue each, in which their levels go from dark to light.
fn colours(levels: &[Level<'_>]) -> Vec<String> {
    let kernels: Vec<&[Level<'_>]> = levels.chunk_by(|a, b| a.kernel() == b.kernel()).collect();
    if kernels.len() == 1 {
        return (0..levels.len()).map(|index| colour(index, levels.len())).collect();
    }
    let shades = |(index, own): (usize, &&[Level<'_>])| {
        let (hue, count) = ((205 + 360 * index / kernels.len()) % 360, own.len());
        (0..count).map(move |i| format!("hsl({hue}, 75%, {}%)", 20 + 25 * (2 * i + 1) / count))
    };
    kernels.iter().enumerate().flat_map(shades).collect()
}

/// Many levels of one kernel take a gradient from blue to orange, in the order of the legend.
fn colour(index: usize, count: usize) -> String {
    if count <= COLOURS.len() {
        return COLOURS[index].to_owned();
    }
    format!("hsl({}, 75%, 42%)", 260 - 240 * index / (count - 1))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
