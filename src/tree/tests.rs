use std::ops::Range;

use fastrand::Rng;

use super::*;

/// Clusters of very different sizes, some of them flat, on a lattice or of a single place.
fn awkward_points(rng: &mut Rng) -> Vec<[f64; 3]> {
    let shift = [0.0, 1e7][rng.usize(..2)];
    let mut points = Vec::new();
    for _ in 0..rng.usize(..4) {
        let centre = [(); 3].map(|()| shift + rng.f64());
        let size = [1.0, 1.0, 0.1, 1e-4, 0.0][rng.usize(..5)];
        let sides = [(); 3].map(|()| if rng.u8(..6) == 0 { 0.0 } else { size });
        let on_lattice = rng.u8(..4) == 0;
        for _ in 0..rng.usize(1..150) {
            let mut along = || if on_lattice { f64::from(rng.u8(..=8)) / 8.0 } else { rng.f64() };
            points.push([0, 1, 2].map(|axis| centre[axis] + sides[axis] * along()));
        }
    }
    points
}

fn random_trees(rng: &mut Rng) -> [(Vec<[f64; 3]>, Octree); 2] {
    let sources = awkward_points(rng);
    let targets = if rng.bool() { sources.clone() } else { awkward_points(rng) };
    let refinement = match rng.u8(..4) {
        0 => Refinement::Depth(rng.usize(..6)),
        _ => Refinement::LeafSize(rng.usize(1..20)),
    };
    let bounds = Bounds::of(sources.iter().chain(&targets).copied());
    let root = Root::candidates(&bounds, rng.bool().then_some(0.37)).nth(rng.usize(..4)).unwrap();
    [sources, targets].map(|points| {
        let tree = Octree::new(&points, root, |_, _| refinement, |level| level < 2);
        (points, tree)
    })
}

#[test]
fn every_point_lies_in_its_cells() {
    let mut rng = Rng::with_seed(1);
    for (points, tree) in (0..100).flat_map(|_| random_trees(&mut rng)) {
        let sorted = tree.points.places.iter().map(|&place| tree.points.get(place as usize));
        assert!(sorted.eq(points.iter().copied()));
        let outlier = Bounds::of([[-3.0, 40.0, 0.5]]);
        let grown = tree.grown_to_hold(&outlier);
        assert!(grown.root.holds(&outlier));
        for tree in [&tree, &grown] {
            for (level, cells) in tree.levels.iter().enumerate() {
                for (index, cell) in cells.iter().enumerate() {
                    assert_eq!(
                        cell.bounds,
                        Bounds::of(cell.points.clone().map(|i| tree.points.get(i)))
                    );
                    assert!(cell.centre.radius_of(&cell.bounds) <= 0.500_001 * tree.width(level));
                    let children = &tree.level(level + 1)[cell.children.clone()];
                    assert!(children.iter().all(|child| child.parent == index));
                    let of_children = children.iter().flat_map(|child| child.points.clone());
                    assert!(cell.is_leaf() || of_children.eq(cell.points.clone()));
                }
            }
        }
    }
}

#[test]
fn cells_too_full_for_one_block_of_the_sort_hold_their_points() {
    let mut rng = Rng::with_seed(3);
    let points: Vec<[f64; 3]> =
        (0..100_000).map(|_| [(); 3].map(|()| rng.f64().powi(16))).collect();
    let root = Root::around(&Bounds::of(points.iter().copied()), 1.0);
    let tree = Octree::new(&points, root, |_, _| Refinement::LeafSize(50), |_| false);
    assert!(tree.points.places.iter().map(|&place| tree.points.get(place as usize)).eq(points));
    for (level, cells) in tree.levels.iter().enumerate() {
        assert!(cells.iter().all(|cell| cell.centre.holds(tree.width(level), &cell.bounds)));
    }
}

#[test]
fn every_pair_is_counted_exactly_once_and_far_pairs_are_far() {
    let mut rng = Rng::with_seed(2);
    let mut kinds = [0; 4];
    for _ in 0..300 {
        let [(_, sources), (_, targets)] = &random_trees(&mut rng);
        let targets = if rng.bool() { sources } else { targets };
        let directional = rng.usize(..5);
        let rule = |level: usize| Rule {
            near: if level < directional { 4 << (directional - level) } else { 3 },
            m2l: rng.u8(..8) > 0,
            serves_points: level >= directional,
            cheap_pairs: rng.usize(..4),
            cheap_points: rng.usize(..10),
        };
        let rules: Vec<Rule> =
            (0..sources.levels.len().max(targets.levels.len())).map(rule).collect();
        let walk = Walk {
            sources,
            targets,
            rules: &rules,
            reach: f64::INFINITY,
            spherical: None,
            is_mutual: std::ptr::eq(sources, targets),
        };
        let lists = walk.lists().unwrap();
        let mut near = std::collections::HashSet::new();

        let mut counts = vec![vec![0; sources.points.len()]; targets.points.len()];
        for (level, (cells, lists)) in targets.levels.iter().zip(&lists).enumerate() {
            for (cell, lists) in cells.iter().zip(lists) {
                let mut count = |kind: usize, points: Range<usize>| {
                    kinds[kind] += 1;
                    for row in &mut counts[cell.points.clone()] {
                        row[points.clone()].iter_mut().for_each(|count| *count += 1);
                    }
                };
                let pairs = lists.m2l.iter().flat_map(|family| {
                    family.members().map(|(index, octant)| (index, family.transfer(octant)))
                });
                let far: usize =
                    pairs.clone().map(|pair| sources.levels[level][pair.0].len()).sum();
                assert_eq!(far, lists.m2l_sources);
                for (index, t) in pairs {
                    let source = &sources.levels[level][index];
                    for (axis, steps) in t.into_iter().enumerate() {
                        let apart = source.centre.offset(axis, cell.centre.rounded[axis])
                            + cell.centre.rest[axis];
                        assert!((apart / sources.width(level) - f64::from(steps)).abs() < 1e-12);
                    }
                    assert!(t.iter().map(|t| t * t).sum::<i32>() > rules[level].near as i32);
                    count(0, source.points.clone());
                }
                for source in lists.p2l.iter().map(|&(level, index)| &sources.levels[level][index])
                {
                    assert!(cell.centre.distance_to(&source.bounds) >= 1.5 * targets.width(level));
                    count(1, source.points.clone());
                }
                for &(level, index) in &lists.m2p {
                    let source = &sources.levels[level][index];
                    assert!(source.centre.distance_to(&cell.bounds) >= 1.5 * sources.width(level));
                    count(2, source.points.clone());
                }
                lists.p2p.iter().for_each(|range| count(3, range.clone()));
                for i in cell.points.clone() {
                    near.extend(lists.p2p.iter().cloned().flatten().map(|j| (i, j)));
                }
            }
        }
        assert!(!walk.is_mutual || near.iter().all(|&(i, j)| near.contains(&(j, i))));
        assert!(counts.iter().flatten().all(|&count| count == 1));
    }
    assert!(kinds.iter().all(|&kind| kind > 100), "some kind of list was hardly tested: {kinds:?}");
}

#[test]
fn the_root_of_a_kernel_with_a_length_lies_on_the_ladder() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let [length, extent] = [(); 2].map(|()| 10f64.powf(20.0 * rng.f64() - 10.0));
        let bounds = Bounds::of([[0.0; 3], [extent, 0.0, 0.0]]);
        let root = Root::candidates(&bounds, Some(length)).next().unwrap();
        assert!(root.holds(&bounds) && root.width < 1.19 * extent);
        let scaled = snap_to_ladder(root.width / length);
        let rung = 4.0 * scaled.log2();
        assert!((rung - rung.round()).abs() < 1e-12);
        assert_eq!(scaled, snap_to_ladder((rung.round() / 4.0).exp2()));
    }
    assert_eq!(snap_to_ladder(1.000_000_000_001), 1.000_000_000_001);
}
