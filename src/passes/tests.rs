//! Each pass on its own, against sums of 1/(4πr) that are written out here.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use super::*;
use crate::kernel::Laplace;
use crate::plan::{Catalogue, Purpose, Trees};
use crate::settings::{Precision, Settings};
use crate::tree::Cell;

type Charge = ([f64; 3], f64);

/// A place well outside the root box.
const AFAR: [f64; 3] = [9.0, -7.0, 5.0];

fn potential(x: [f64; 3], charges: impl IntoIterator<Item = Charge>) -> f64 {
    let distance = |y: [f64; 3]| (0..3).map(|axis| (x[axis] - y[axis]).powi(2)).sum::<f64>().sqrt();
    charges.into_iter().filter(|(y, _)| *y != x).map(|(y, w)| w / (4.0 * PI * distance(y))).sum()
}

/// Asserts a relative L2 error, for pairs of a computed and an exact value.
#[track_caller]
fn assert_close(pairs: Vec<(f64, f64)>, tolerance: f64) {
    let miss: f64 = pairs.iter().map(|(value, exact)| (value - exact).powi(2)).sum();
    let size: f64 = pairs.iter().map(|(_, exact)| exact * exact).sum();
    assert!(size > 0.0, "the pass had nothing to do");
    assert!(miss.sqrt() <= tolerance * size.sqrt(), "the error is {:e}", (miss / size).sqrt());
}

struct Case {
    plan: Planned,
    loaded: Loaded,
    part: Part,
    multipoles: Multipoles,
}

/// Points that crowd towards a corner, so that all passes have work.
static CASE: LazyLock<Case> = LazyLock::new(|| {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut point = || {
        let size = rng.f64().powi(2);
        [(); 3].map(|()| size * rng.f64())
    };
    let points: Vec<[f64; 3]> = (0..3000).map(|_| point()).collect();
    let charges: Vec<f64> = (0..points.len()).map(|_| rng.f64() - 0.3).collect();
    let settings = Settings {
        precision: Precision::Accuracy(8),
        leaf_size: Some(8),
        ..Settings::new(Laplace.into())
    };
    let trees = Trees::new(&settings, &points, None, None).unwrap();
    let layout = Layout::new(
        &settings,
        &trees,
        Purpose::Plan,
        &mut Catalogue::new(&settings.cache, &settings.team, false),
    )
    .unwrap();
    let layout = Layout { rounding: Rounding::LEAST, ..layout };
    let plan = Planned { settings, trees, layout };
    let numbers =
        Numbers { charges: Some(&charges), parts: 1, right_hand_sides: 1, ..Numbers::default() };
    let shape = numbers.shape(&plan.settings, points.len(), crate::sum::Outputs::VALUES).unwrap();
    let loaded = numbers.load(shape, 0..1, &plan).unwrap();
    let passes = Passes::new(&plan, &plan.layout, shape);
    let [Some(multipoles), ..] = passes.upward(&loaded.channels).unwrap() else {
        panic!("no part")
    };
    let [Some(part), ..] = shape.far_parts() else { panic!("no part") };
    Case { plan, loaded, part, multipoles }
});

impl Case {
    const NODES: usize = 512;

    fn passes(&self) -> Passes<'_> {
        Passes::new(&self.plan, &self.plan.layout, self.loaded.shape)
    }

    fn far(&self) -> Far<'_> {
        self.passes().far(&self.part)
    }

    fn cell(&self, (level, index): (usize, usize)) -> &Cell {
        &self.plan.trees.sources.levels[level][index]
    }

    fn point(&self, index: usize) -> [f64; 3] {
        self.plan.trees.sources.points.get(index)
    }

    fn charges(&self, points: Range<usize>) -> impl Iterator<Item = Charge> {
        points.map(|i| (self.point(i), self.loaded.channels[0][i]))
    }

    fn nodes(&self, level: usize, index: usize) -> impl Iterator<Item = [f64; 3]> {
        let (centre, level) =
            (self.cell((level, index)).centre, &self.plan.layout.bases[0].levels[level]);
        level.chebyshev.points(level.width).map(move |offset| centre.moved(offset).rounded)
    }

    /// The potential of a unit charge afar, at the nodes of each local of a level.
    fn smooth_locals(&self, level: usize) -> Vec<f64> {
        let cells = self.plan.layout.bases[0].levels[level].locals.members.iter();
        cells
            .flat_map(|slot| self.nodes(level, slot.0))
            .map(|x| potential(x, [(AFAR, 1.0)]))
            .collect()
    }

    /// Compares locals, at a few nodes, with the potential of the given sources of each cell.
    fn check_locals(
        &self,
        level: usize,
        locals: &[f64],
        sources: impl Fn(usize) -> Vec<(usize, usize)>,
    ) -> Vec<(f64, f64)> {
        let slots = self.plan.layout.bases[0].levels[level].locals.members.iter();
        let pairs = slots.zip(locals.chunks(Self::NODES)).flat_map(|(&(cell, _), local)| {
            let sources = sources(cell);
            self.nodes(level, cell).zip(local).step_by(73).map(move |(x, &value)| {
                let charges = sources
                    .iter()
                    .flat_map(|&source| self.charges(self.cell(source).points.clone()));
                (value, potential(x, charges))
            })
        });
        pairs.collect()
    }

    /// Compares sums with the potential of the sources that `ranges` picks from each list.
    fn check_sums(
        &self,
        sums: Vec<f64>,
        ranges: impl Fn(&crate::tree::Lists) -> Vec<Range<usize>>,
    ) -> Vec<(f64, f64)> {
        let mut exact = vec![0.0; sums.len()];
        for (cell, lists) in self
            .plan
            .trees
            .targets
            .levels
            .iter()
            .flatten()
            .zip(self.plan.layout.lists.iter().flatten())
        {
            for (i, range) in
                cell.points.clone().flat_map(|i| ranges(lists).into_iter().map(move |r| (i, r)))
            {
                exact[i] += potential(self.point(i), self.charges(range));
            }
        }
        sums.into_iter().zip(exact).collect()
    }

    fn sums(&self, pass: impl FnOnce(&mut Output<'_>)) -> Vec<f64> {
        let mut sums = vec![0.0; self.plan.trees.targets.points.len()];
        pass(&mut Output { sums: &mut sums, width: 1, first: 0 });
        sums
    }

    fn levels(&self) -> Range<usize> {
        0..self.plan.layout.bases[0].levels.len()
    }

    fn empty_locals(&self, level: usize) -> Vec<f64> {
        vec![0.0; self.plan.layout.bases[0].levels[level].locals.len() * Self::NODES]
    }
}

#[test]
fn p2m_and_m2m_keep_the_distant_potential() {
    let case = &*CASE;
    let (mut leaves, mut parents) = (Vec::new(), Vec::new());
    for level in case.levels() {
        let slots = &case.plan.layout.bases[0].levels[level].multipoles.members;
        for (&(index, _), multipole) in slots.iter().zip(case.multipoles[level].chunks(Case::NODES))
        {
            let cell = case.cell((level, index));
            let value = potential(AFAR, case.nodes(level, index).zip(multipole.iter().copied()));
            let exact = potential(AFAR, case.charges(cell.points.clone()));
            if cell.is_leaf() { &mut leaves } else { &mut parents }.push((value, exact));
        }
    }
    assert_close(leaves, 1e-13);
    assert_close(parents, 1e-13);
}

#[test]
fn m2l_gives_the_potential_of_the_far_cells() {
    let (case, lists) = (&*CASE, &CASE.plan.layout.lists);
    let mut pairs = Vec::new();
    for level in case.levels() {
        let Some(m2l) = &case.plan.layout.bases[0].levels[level].m2l else { continue };
        let mut locals = case.empty_locals(level);
        m2l.apply(&case.multipoles[level], &mut locals);
        let far = |cell: usize| {
            lists[level][cell]
                .m2l
                .iter()
                .flat_map(|family| family.members())
                .map(|pair| (level, pair.0))
                .collect()
        };
        pairs.extend(case.check_locals(level, &locals, far));
    }
    assert_close(pairs, 1e-6);
}

#[test]
fn p2l_gives_the_potential_of_the_larger_leaves() {
    let case = &*CASE;
    let of_level = |level: usize| {
        let mut locals = case.empty_locals(level);
        case.far().p2l(level, &case.loaded.channels, &mut locals);
        case.check_locals(level, &locals, |cell| case.plan.layout.lists[level][cell].p2l.clone())
    };
    assert_close(case.levels().flat_map(of_level).collect(), 1e-13);
}

#[test]
fn l2l_and_l2p_interpolate_a_smooth_potential() {
    let case = &*CASE;
    let (mut at_nodes, mut at_points) = (Vec::new(), Vec::new());
    for level in case.levels().skip(1) {
        let (exact, mut locals) = (case.smooth_locals(level), case.empty_locals(level));
        case.far().l2l(level, &case.smooth_locals(level - 1), &mut locals);
        for link in &case.plan.layout.bases[0].levels[level].downward {
            at_nodes.extend(
                (link.to * Case::NODES..(link.to + 1) * Case::NODES).map(|i| (locals[i], exact[i])),
            );
        }
        let sums = case.sums(|output| case.far().l2p(level, &exact, output));
        let cells = case.plan.layout.bases[0].levels[level]
            .locals
            .members
            .iter()
            .map(|slot| case.cell((level, slot.0)));
        for i in cells.filter(|cell| cell.is_leaf()).flat_map(|leaf| leaf.points.clone()) {
            at_points.push((sums[i], potential(case.point(i), [(AFAR, 1.0)])));
        }
    }
    assert_close(at_nodes, 1e-13);
    assert_close(at_points, 1e-13);
}

#[test]
fn m2p_gives_the_potential_of_the_smaller_cells() {
    let case = &*CASE;
    let sums = case.sums(|output| case.far().m2p(&case.multipoles, output));
    let pairs = case.check_sums(sums, |lists| {
        lists.m2p.iter().map(|&cell| case.cell(cell).points.clone()).collect()
    });
    assert_close(pairs, 1e-6);
}

#[test]
fn p2p_gives_the_potential_of_the_near_points() {
    let case = &*CASE;
    let sums = case.sums(|output| case.passes().p2p(&case.loaded, output.sums));
    let pairs = case.check_sums(sums, |lists| lists.p2p.clone());
    assert_close(pairs, 1e-14);
}
